<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- 128 nodes of 32 cores, each as fast as one of this machine's, on one switch that never blocks.
     100 Gb/s InfiniBand: 1.5 us between nodes. A message crosses two links. -->
<platform version="4.1">
  <config>
    <prop id="smpi/host-speed" value="1Gf"/>
    <prop id="smpi/coll-selector" value="ompi"/>
    <prop id="network/TCP-gamma" value="1e12"/>
    <prop id="network/crosstraffic" value="0"/>
  </config>
  <cluster id="infiniband" prefix="node" suffix="" radical="0-127" core="32" speed="1Gf"
           bw="12GBps" lat="0.75us" sharing_policy="SPLITDUPLEX"
           loopback_bw="8GBps" loopback_lat="0.3us"/>
</platform>
