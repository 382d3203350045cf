# One row of scaling.csv from a run's metrics.jsonl and summary.json; speedups.awk fills the gaps.
function field(line, name) {
  match(line, "\"" name "\": ?[-+.0-9e]+")
  line = substr(line, RSTART, RLENGTH)
  return substr(line, index(line, ":") + 1) + 0
}
function mean(name,    sum, i) {
  for (i = first; i <= last; i++) sum += field(epoch[i], name)
  return sum / (last - first + 1)
}
function per_epoch(name) {
  return (field(epoch[last], name) - (first > 1 ? field(epoch[first - 1], name) : 0)) / (last - first + 1)
}
/^\{"epoch"/ { epoch[++epochs] = $0; next }
/^ *"train_samples"/ { samples = field($0, "train_samples") }
/^ *"train_seconds"/ { whole = field($0, "train_seconds") }
/^ *"load_seconds"/ { loading = field($0, "load_seconds") }
/^ *"simulated"/ { simulated = 1 }
/^ *"peak_rss_bytes"/ { memory = field($0, "peak_rss_bytes") }
/^ *"profile"/ { profile = $0 }
END {
  # On the whole set, the first epoch has an extra pass and the last only half a one.
  first = epochs > 1 ? 2 : 1
  last = epochs > 2 ? epochs - 1 : epochs
  split(planned, plans, " ")
  printf "%s,%.0f,%d,%.6g,,,%.6g,%.6g,%.6g,%.0f,%.0f,%.0f,%s,%d,%.6g,%d,%.6g,%s", point, samples, repeat,
    mean("seconds"), mean("local_seconds"), mean("communication_seconds"), mean("solve_seconds"),
    per_epoch("bytes_communicated"), per_epoch("collectives"), memory, plans[1], oversubscribed,
    whole, simulated, loading, plans[2]
  count = split(phases, names, " ")
  for (i = 1; i <= count; i++) printf ",%.6g", field(profile, names[i])
  print ""
}
