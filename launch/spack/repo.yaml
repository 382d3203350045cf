repo:
  namespace: bcdnet
