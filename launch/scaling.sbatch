#!/usr/bin/env bash
# Usage: sbatch [OPTION OF sbatch]... launch/scaling.sbatch [ARGUMENT OF launch/scaling.sh]...
# Runs a scaling study inside one allocation, which must hold its largest point.
#   BCDNET_SCALING  the path of scaling.sh; by default launch/scaling.sh
#
#SBATCH --job-name=bcdnet-scaling
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --time=1:00:00
set -euo pipefail

# Slurm runs a copy of this script, so it cannot find its neighbours by its own path.
exec "${BCDNET_SCALING:-launch/scaling.sh}" --launcher srun "$@"
