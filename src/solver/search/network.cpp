#include "solver/search/network.hpp"

#include <cstring>

#include "bcdnet/errors.hpp"
#include "model/files/model_file.hpp"
#include "solver/loop_state.hpp"

namespace bcdnet::solver {
namespace {

/// Appends what it is shown to a string, or overwrites it from one.
class Packer final : public StateVisitor {
 public:
  Packer() = default;
  explicit Packer(std::string_view bytes) : unread_(bytes) {}

  void bytes(const std::string& /*name*/, View<std::byte> rows, Scope /*scope*/) override {
    for (Index i = 0; i < rows.rows && rows.cols > 0; ++i) {
      if (!unread_) {
        written_.append(reinterpret_cast<const char*>(rows[i]), rows.cols);
        continue;
      }
      if (std::ssize(*unread_) < rows.cols) throw InputError("a stored network is cut short");
      std::memcpy(rows[i], unread_->data(), rows.cols);
      unread_->remove_prefix(rows.cols);
    }
  }

  /// The order is part of the checkpoint format.
  void transfer(TriedNetwork& network) {
    value("", network.fate);
    values("", sized(network.failure));
    if (!network.has_model()) return;
    transfer(network.model);
    Summary& s = network.summary;
    visit_history(*this, s.history, network.model.architecture, network.model.loss);
    values("", sized(s.phases_by_rank));
    [this](auto&... numbers) {
      (value("", numbers), ...);
    }(s.stop_reason, s.epochs, s.best_epoch, s.train_samples, s.validation_samples, s.train_seconds,
      s.collectives, s.bytes_communicated, s.ridge_increases, s.recoveries, network.trained_loss,
      network.held_out_loss);
    for (Snapshot& snapshot : sized(network.snapshots)) {
      value("", snapshot.value);
      transfer(snapshot.model);
    }
  }

  std::string take() { return std::move(written_); }

 private:
  template <class List>
  List& sized(List& list) {
    std::uint64_t size = list.size();
    value("", size);
    list.resize(size);
    return list;
  }

  void transfer(model::Model& model) {
    std::string file = unread_ ? "" : model::serialize_model(model);
    values("", sized(file));
    if (unread_) model = model::parse_model(file);
  }

  std::optional<std::string_view> unread_;
  std::string written_;
};

}  // namespace

std::string pack(TriedNetwork& network) {
  Packer packer;
  packer.transfer(network);
  return packer.take();
}

TriedNetwork unpack(std::string_view bytes) {
  TriedNetwork network;
  Packer(bytes).transfer(network);
  return network;
}

}  // namespace bcdnet::solver
