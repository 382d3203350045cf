#!/bin/sh
# Stands in for ssh under bench/slow_link.sh, where the only other host is host1. Like ssh, it takes
# a host and then words for a shell. A name of its own stops MPI from treating the hosts as one.
shift
exec ip netns exec host1 unshare --uts sh -c "hostname host1; $*"
