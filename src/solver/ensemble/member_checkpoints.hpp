#pragma once

#include <optional>
#include <string>

#include "solver/checkpoint/file.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// Groups do not wait for each other, so every member keeps its checkpoints in a folder of its own,
/// with a last one when it is done. The run folder's own checkpoint holds only what they share.
class MemberCheckpoints {
 public:
  /// Collective. Writes the shared checkpoint, or checks the data against it.
  MemberCheckpoints(const comm::Communicator& all, const Checkpointing& settings,
                    const data::Shard& shard);

  /// Collective over `group`. The result is good until the next call.
  Checkpointing of_member(const comm::Communicator& group, int member, const Observer& observer);

 private:
  const Checkpointing& settings_;
  std::string description_;
  std::optional<checkpoint::Reader> newest_;
};

}  // namespace bcdnet::solver
