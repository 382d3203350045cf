#include "comm/lanes.hpp"

#include <algorithm>

#include "comm/mpi_handle.hpp"
#include "support/indices.hpp"

namespace bcdnet::comm {

void find_nodes(Communicator::Handle& handle, std::optional<int> colour) {
  if (handle.nodes && !colour) return;
  int rank = 0;
  int size = 0;
  require_success(MPI_Comm_rank(handle.mpi, &rank));
  require_success(MPI_Comm_size(handle.mpi, &size));
  const auto owned = [](auto split) {
    MPI_Comm part = MPI_COMM_NULL;
    require_success(split(&part));
    return std::make_shared<Communicator::Handle>(part, true);
  };
  const auto within = owned([&](MPI_Comm* part) {
    return colour
               ? MPI_Comm_split(handle.mpi, *colour, rank, part)
               : MPI_Comm_split_type(handle.mpi, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, part);
  });
  int first_of_node = rank;
  require_success(MPI_Bcast(&first_of_node, 1, MPI_INT, 0, within->mpi));
  std::vector<int> firsts(size);
  require_success(MPI_Allgather(&first_of_node, 1, MPI_INT, firsts.data(), 1, MPI_INT, handle.mpi));

  Nodes nodes;
  std::vector<int> node_sizes;
  for (int other = 0; other < size; ++other) {
    const bool opens_node = firsts[other] == other;
    const int node =
        opens_node ? static_cast<int>(node_sizes.size()) : nodes.places[firsts[other]].node;
    if (opens_node) node_sizes.push_back(0);
    nodes.places.push_back({node, node_sizes[node]++});
  }
  nodes.whole_lanes = std::ranges::min(node_sizes);
  if (node_sizes.size() > 1 && std::ssize(node_sizes) < size) {
    const Nodes::Place mine = nodes.places[rank];
    nodes.within = within;
    nodes.across = owned(
        [&](MPI_Comm* part) { return MPI_Comm_split(handle.mpi, mine.lane, mine.node, part); });
  }
  handle.nodes = std::move(nodes);
}

std::vector<int> Communicator::ranks_by_lane() const {
  std::vector<int> ranks = indices_below<int>(size_);
  if (size_ == 1) return ranks;
  const Stopwatch waiting(handle_->traffic.seconds);
  find_nodes(*handle_);
  std::ranges::sort(ranks, {}, [&places = handle_->nodes->places](int rank) {
    return std::pair(places[rank].lane, places[rank].node);
  });
  return ranks;
}

void Communicator::pretend_node(int colour) const {
  if (size_ > 1) find_nodes(*handle_, colour);
}

}  // namespace bcdnet::comm
