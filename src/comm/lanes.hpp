// How a group's ranks lie on the nodes. The first rank of every node is lane 0, the second lane 1,
// and so on.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "comm/communicator.hpp"

namespace bcdnet::comm {

struct Nodes {
  struct Place {
    int node = 0;
    int lane = 0;
  };

  std::vector<Place> places;  // by rank
  int whole_lanes = 0;        // that have a rank on every node
  /// This rank's node and its lane. Null if there is only one of either.
  std::shared_ptr<Communicator::Handle> within, across;
};

/// Collective the first time. Sets `handle.nodes`. Given a `colour`, the ranks that share it count
/// as a node.
void find_nodes(Communicator::Handle& handle, std::optional<int> colour = {});

}  // namespace bcdnet::comm
