# Fills in speed-up and efficiency. Both compare samples per second with the mean of the mode's
# point with the fewest cores, which is taken to scale ideally from one core.
BEGIN { FS = OFS = "," }
{
  row[NR] = $0
  cores = $2 * $3
  if (!($1 in base_cores) || cores < base_cores[$1]) {
    base_cores[$1] = cores
    base_point[$1] = $2 "x" $3
    base_seconds[$1] = base_samples[$1] = 0
  }
  if (base_point[$1] == $2 "x" $3) {
    base_seconds[$1] += $6
    base_samples[$1] += $4
  }
}
END {
  phases = " " phases
  gsub(" ", ",profile_", phases)
  print "mode,ranks,threads,samples,repeat,epoch_seconds,speedup,efficiency,local_seconds," \
    "communication_seconds,solve_seconds,bytes_communicated,collectives,peak_rss_bytes," \
    "planned_epoch_seconds,oversubscribed,train_seconds,simulated,load_seconds,planned_train_seconds" \
    phases
  for (i = 1; i <= NR; i++) {
    $0 = row[i]
    speedup = base_cores[$1] * ($4 / $6) / (base_samples[$1] / base_seconds[$1])
    $7 = sprintf("%.4g", speedup)
    $8 = sprintf("%.4g", speedup / ($2 * $3))
    print
  }
}
