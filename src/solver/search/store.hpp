// A search's checkpoints. Groups do not wait for each other, so each network has a folder of its
// own: with checkpoints while it trains, and then with its result. The run folder's own checkpoint
// holds what they share, until a last run on all ranks takes it over.
#pragma once

#include <optional>
#include <string>

#include "solver/checkpoint/file.hpp"
#include "solver/checkpoint/fingerprint.hpp"
#include "solver/search/network.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

class Store {
 public:
  /// Collective. Checks the data against the checkpoint of a search that is being resumed.
  Store(const comm::Communicator& all, const Checkpointing& settings, const data::Shard& shard);

  bool resumes_search() const { return settings_.resume && !resumes_last_run_; }
  /// Release 3 numbered a simulation's networks in the order in which it asked for them.
  bool has_numbered_trials() const { return is_of_release_3_; }

  /// Collective. Comes before any network, and again once the job's settings have changed.
  void open();
  void outdate() { is_open_ = false; }
  /// Collective.
  const checkpoint::Fingerprint& data();

  Checkpointing of_last_run() const;

  /// Of one network.
  struct Place {
    Checkpointing checkpointing;
    std::string result{};  // packed, if it has finished; on its group's root
  };

  /// Collective over `group`. Good until the next call. A folder of a member, or of a network of
  /// release 3, goes by `number`. The others go by what they hold.
  Place find(const comm::Communicator& group, const std::string& content,
             const checkpoint::Fingerprint& data, std::optional<int> number,
             const Observer& observer);
  /// Collective over `group`.
  void keep(const comm::Communicator& group, const Place& place, const TriedNetwork& network,
            std::string& packed);

 private:
  const comm::Communicator& all_;
  const Checkpointing& settings_;
  const data::Shard& shard_;
  std::optional<checkpoint::Fingerprint> data_;
  std::string description_;
  std::optional<checkpoint::Reader> newest_;
  bool resumes_last_run_ = false;
  bool is_of_release_3_ = false;
  bool is_open_ = false;
};

}  // namespace bcdnet::solver
