// Which rank solves for which of the parameters, and holds their state.
#pragma once

#include <span>
#include <vector>

#include "bcdnet/options.hpp"
#include "comm/communicator.hpp"
#include "model/layers/network.hpp"

namespace bcdnet::solver {

/// The ranks that solve for a layer, by their places in Communicator::ranks_by_lane.
struct Seats {
  int first = 0;
  int count = 1;
};

/// Of applying both metrics to a layer's cross term.
double solving_flops(Index inputs, Index outputs);

/// For each layer between these widths. Under Solve::distributed a large layer gets several ranks,
/// which share no other. With `spares_first`, place 0 is the last to be given any work.
std::vector<Seats> deal_layers(std::span<const Index> widths, int ranks, Solve solve,
                               bool spares_first);

template <class T>
comm::Buffer<T> buffer_of(Matrix<T>& matrix) {
  return {matrix.values(), matrix.storage()};
}

/// The rows of a layer are independent given its statistics, so the result does not depend on who
/// solves for them. Under Solve::replicated every rank owns every layer.
class Owners {
 public:
  /// The head is rank 0's, and the rows of the table that follows the layers are spread over all.
  static Owners of_network(const comm::Communicator& comm, Solve solve, const model::Layout& layout,
                           Index table_rows = 0);
  static Owners of_layer(const comm::Communicator& comm, Solve solve, const model::Layout& layout,
                         int layer);

  const comm::Communicator& comm() const { return comm_; }
  const model::Layout& layout() const { return layout_; }
  bool is_replicated() const { return is_replicated_; }

  /// This rank's.
  comm::Range rows(int layer) const { return rows_[layer]; }
  comm::Range table_rows(int rank) const {
    return comm::even_share(table_rows_, rank, comm_.size());
  }
  /// Where this rank's rows lie among the parameters, in order.
  const std::vector<comm::Range>& own() const { return own_; }
  /// The owners of a layer's rows. There is none if the ranks repeat its solve.
  const std::vector<comm::Part>& parts(int layer) const { return parts_[layer]; }
  /// The table counts as the layer after the head.
  int table() const { return layout_.layers(); }

  /// The rank that sums and factors a layer's metric of its inputs, or of its shifts.
  int keeper_of_inputs(int layer) const { return keeper(layer, 1); }
  int keeper_of_shifts(int layer) const { return keeper(layer, 2); }

  /// False if another rank solves for the same rows, and will be the one to add them to a sum.
  bool speaks_for_rows() const { return !is_replicated_ || comm_.is_root(); }

  /// Collective. Gives every rank the layers [first, last) of an array that is laid out as the
  /// parameters are.
  template <class T>
  void publish(Matrix<T>& flat, int first, int last) const {
    std::vector<comm::Part> all;
    for (int l = first; l < last; ++l) all.insert(all.end(), parts_[l].begin(), parts_[l].end());
    comm_.spread_from_owners(buffer_of(flat), std::span<const comm::Part>(all)).wait();
  }

 private:
  Owners(comm::Communicator comm, Solve solve, model::Layout layout);
  void deal(int first, int last, Solve solve, bool spares_first);
  void give(int layer, std::span<const int> ranks);
  int keeper(int layer, std::size_t from_end) const;

  comm::Communicator comm_;
  model::Layout layout_;
  bool is_replicated_;
  Index table_rows_ = 0;
  std::vector<comm::Range> rows_, own_;
  std::vector<std::vector<comm::Part>> parts_;
};

}  // namespace bcdnet::solver
