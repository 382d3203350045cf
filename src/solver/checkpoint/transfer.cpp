#include "solver/checkpoint/transfer.hpp"

#include <fmt/format.h>

#include <numeric>
#include <optional>

#include "comm/deferred_failure.hpp"

namespace bcdnet::solver::checkpoint {
namespace {

/// What saving and loading share: who holds which rows, and what to do when the root's disk fails.
class Transfer : public StateVisitor {
 public:
  explicit Transfer(const comm::Communicator& comm) : comm_(comm) {}

  /// Collective. Throws the root's first failure on every rank.
  void check() const { failure_.rethrow_everywhere(comm_); }

  void on_root(const std::function<void()>& work) {
    if (comm_.is_root()) failure_.attempt(work);
  }

 protected:
  /// By rank. Shared state counts as the root's.
  std::vector<Index> row_counts(View<std::byte> rows, Scope scope) const {
    if (scope == Scope::shared) return {rows.rows};
    std::vector<Index> counts(comm_.size());
    counts[comm_.rank()] = rows.rows;
    comm_.allreduce(std::span(counts));
    return counts;
  }

  /// Calls piece(holder, first row there, count), in the file's order.
  static void for_each_piece(const std::vector<Index>& counts, Index row_bytes,
                             const std::function<void(int, Index, Index)>& piece) {
    const Index most = std::max<Index>((Index{8} << 20) / std::max<Index>(row_bytes, 1), 1);
    for (int rank = 0; rank < std::ssize(counts); ++rank) {
      for (Index first = 0; first < counts[rank]; first += most)
        piece(rank, first, std::min(most, counts[rank] - first));
    }
  }

  static View<std::byte> rows_in(std::string& packed, Index count, Index row_bytes) {
    packed.resize(count * row_bytes);
    return {reinterpret_cast<std::byte*>(packed.data()), count, row_bytes, row_bytes};
  }

  const comm::Communicator& comm_;

 private:
  comm::DeferredFailure failure_;
};

class Saver final : public Transfer {
 public:
  using Transfer::Transfer;

  void bytes(const std::string& name, View<std::byte> rows, Scope scope) override {
    const std::vector<Index> counts = row_counts(rows, scope);
    on_root(
        [&] { writer->begin_table(name, std::reduce(counts.begin(), counts.end()), rows.cols); });
    std::string packed;
    for_each_piece(counts, rows.cols, [&](int holder, Index first, Index count) {
      if (holder == comm_.rank())
        linalg::copy(rows.row_range(first, first + count), rows_in(packed, count, rows.cols));
      if (holder != 0 && holder == comm_.rank()) comm_.send(packed, 0);
      if (holder != 0 && comm_.is_root()) packed = comm_.receive(holder);
      on_root([&] { writer->append(packed); });
    });
  }

  std::optional<Writer> writer;
};

class Loader final : public Transfer {
 public:
  Loader(const comm::Communicator& comm, Reader* reader) : Transfer(comm), reader_(reader) {
    if (comm.is_root()) version_ = reader->version();
    comm.broadcast(std::as_writable_bytes(std::span(&version_, 1)));
  }

  bool has_version(std::uint32_t version) const override { return version_ >= version; }

  void bytes(const std::string& name, View<std::byte> rows, Scope scope) override {
    const std::vector<Index> counts = row_counts(rows, scope);
    on_root([&] {
      const Reader::Table& table = reader_->table(name);
      if (table.rows == std::reduce(counts.begin(), counts.end()) && table.row_bytes == rows.cols)
        return;
      throw InputError(fmt::format("{}: '{}' does not have the size that this run needs",
                                   reader_->path().string(), name));
    });
    Index next_row = 0;
    std::string packed;
    for_each_piece(counts, rows.cols, [&](int holder, Index first, Index count) {
      on_root([&] { packed = reader_->read_rows(reader_->table(name), next_row, count); });
      next_row += count;
      if (scope == Scope::shared) comm_.broadcast(packed);
      if (holder != 0 && comm_.is_root()) comm_.send(packed, holder);
      if (holder != 0 && holder == comm_.rank()) packed = comm_.receive(0);
      if (scope == Scope::shared || holder == comm_.rank()) {
        linalg::copy(rows_in(packed, count, rows.cols), rows.row_range(first, first + count));
      }
    });
    check();
  }

 private:
  Reader* reader_;
  std::uint32_t version_ = 0;
};

}  // namespace

void save(const comm::Communicator& comm, const std::filesystem::path& path,
          const VisitState& visit) {
  Saver saver(comm);
  saver.on_root([&] { saver.writer.emplace(path); });
  visit(saver);
  saver.on_root([&] { saver.writer->commit(); });
  saver.writer.reset();
  saver.check();
}

void load(const comm::Communicator& comm, Reader* reader, const VisitState& visit) {
  Loader loader(comm, reader);
  visit(loader);
}

}  // namespace bcdnet::solver::checkpoint
