#include "solver/ensemble/member_checkpoints.hpp"

#include "solver/checkpoint/fingerprint.hpp"
#include "solver/checkpoint/folder.hpp"
#include "solver/checkpoint/transfer.hpp"

namespace bcdnet::solver {

MemberCheckpoints::MemberCheckpoints(const comm::Communicator& all, const Checkpointing& settings,
                                     const data::Shard& shard)
    : settings_(settings) {
  const checkpoint::Fingerprint now = checkpoint::fingerprint(all, shard);
  checkpoint::Fingerprint saved = now;
  all.agree([&] {
    if (!all.is_root()) return;
    description_ =
        settings.resume ? settings.resume_from->read_text("settings") : settings.before_save();
  });
  all.broadcast(description_);
  if (settings.resume) {
    checkpoint::load(all, settings.resume_from,
                     [&](StateVisitor& visitor) { visitor.value("data", saved); });
    checkpoint::require_same_data(saved, now);
    return;
  }
  checkpoint::save(all, checkpoint::path_for(settings.folder, 0), [&](StateVisitor& visitor) {
    Index none = 0;
    visitor.values("settings", description_);
    visitor.value("data", saved);
    visitor.value("epochs", none);
    visitor.value("steps", none);
  });
}

Checkpointing MemberCheckpoints::of_member(const comm::Communicator& group, int member,
                                           const Observer& observer) {
  Checkpointing own = settings_;
  own.folder = checkpoint::member_folder(settings_.folder, member);
  own.before_save = [this] { return description_; };
  own.saves_at_end = true;
  newest_.reset();
  group.agree([&] {
    if (!group.is_root()) return;
    std::filesystem::create_directories(own.folder);
    // A node's own disk may hold an earlier run's, which the root could not remove.
    if (!settings_.resume) return checkpoint::remove_all_but(own.folder, {});
    newest_ = checkpoint::open_newest(own.folder, [&](const std::string& damage) {
      if (observer.on_warning) observer.on_warning(damage);
    });
    if (newest_ && newest_->read_text("settings") != description_)
      throw InputError(newest_->path().string() + " belongs to another run; remove it");
  });
  own.resume = group.allreduce<std::int64_t>(newest_ ? 1 : 0) > 0;
  own.resume_from = newest_ ? &*newest_ : nullptr;
  return own;
}

}  // namespace bcdnet::solver
