<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- 128 nodes of 32 cores, each as fast as one of this machine's, on one switch that never blocks.
     10 Gb/s Ethernet with TCP: 30 us between nodes. A message crosses two links. -->
<platform version="4.1">
  <config>
    <prop id="smpi/host-speed" value="1Gf"/>
    <prop id="smpi/coll-selector" value="ompi"/>
    <prop id="network/TCP-gamma" value="1e12"/>
    <prop id="network/crosstraffic" value="0"/>
  </config>
  <cluster id="ethernet" prefix="node" suffix="" radical="0-127" core="32" speed="1Gf"
           bw="1.15GBps" lat="15us" sharing_policy="SPLITDUPLEX"
           loopback_bw="8GBps" loopback_lat="0.3us"/>
</platform>
