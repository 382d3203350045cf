#include "solver/search/store.hpp"

#include <fmt/format.h>

#include "bcdnet/errors.hpp"
#include "solver/checkpoint/folder.hpp"
#include "solver/checkpoint/transfer.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

std::string_view bytes_of(const checkpoint::Fingerprint& data) {
  return {reinterpret_cast<const char*>(&data), sizeof data};
}

std::int64_t hash_of(std::string_view text) {
  Key key(0, Purpose::fingerprint);
  for (const char letter : text) key = key[static_cast<unsigned char>(letter)];
  return key.below(Index{1} << 62);
}

}  // namespace

Store::Store(const comm::Communicator& all, const Checkpointing& settings, const data::Shard& shard)
    : all_(all), settings_(settings), shard_(shard) {
  if (!settings.resume) return;
  Index steps = 0;
  checkpoint::Fingerprint saved;
  checkpoint::load(all, settings.resume_from, [&](StateVisitor& visitor) {
    visitor.value("steps", steps);
    visitor.value("data", saved);
    is_of_release_3_ = !visitor.has_version(4);
  });
  checkpoint::require_same_data(saved, data());
  all.agree([&] {
    if (all.is_root()) description_ = settings.resume_from->read_text("settings");
  });
  all.broadcast(description_);
  resumes_last_run_ = steps > 0;
  is_open_ = true;
}

const checkpoint::Fingerprint& Store::data() {
  if (!data_) data_ = checkpoint::fingerprint(all_, shard_);
  return *data_;
}

void Store::open() {
  if (std::exchange(is_open_, true) || resumes_last_run_ || is_of_release_3_) return;
  all_.agree([&] {
    if (all_.is_root()) description_ = settings_.before_save();
  });
  all_.broadcast(description_);
  checkpoint::Fingerprint saved = data();
  checkpoint::save(all_, checkpoint::path_for(settings_.folder, 0), [&](StateVisitor& visitor) {
    Index none = 0;
    visitor.values("settings", description_);
    visitor.value("data", saved);
    visitor.value("epochs", none);
    visitor.value("steps", none);
  });
}

Checkpointing Store::of_last_run() const {
  Checkpointing own = settings_;
  own.resume = resumes_last_run_;
  own.data = data_;
  return own;
}

Store::Place Store::find(const comm::Communicator& group, const std::string& content,
                         const checkpoint::Fingerprint& data, std::optional<int> number,
                         const Observer& observer) {
  Place place{settings_};
  Checkpointing& own = place.checkpointing;
  own.before_save = [this] { return description_; };
  own.data = data;
  const auto look_in = [&](const std::filesystem::path& folder) {
    own.folder = folder;
    newest_.reset();
    // A node's own disk may hold an earlier run's, which the root could not remove.
    if (!settings_.resume) return checkpoint::remove_all_but(folder, {});
    newest_ = checkpoint::open_newest(folder, [&](const std::string& damage) {
      if (observer.on_warning) observer.on_warning(damage);
    });
  };
  group.agree([&] {
    if (!group.is_root()) return;
    if (number) look_in(checkpoint::member_folder(settings_.folder, *number));
    if (number && newest_ && newest_->read_text("settings") != description_)
      throw InputError(newest_->path().string() + " belongs to another run; remove it");
    const bool is_of_other_logarithms = number && newest_ && !newest_->has("network") &&
                                        newest_->read_text("data") != bytes_of(data);
    if (!number || is_of_other_logarithms)
      look_in(checkpoint::trial_folder(settings_.folder,
                                       hash_of(content + std::string(bytes_of(data)))));
    std::filesystem::create_directories(own.folder);
    if (newest_ && newest_->has("network")) place.result = newest_->read_text("network");
  });
  own.resume = group.allreduce<std::int64_t>(group.is_root() && newest_ ? 1 : 0) > 0;
  own.resume_from = group.is_root() && newest_ ? &*newest_ : nullptr;
  return place;
}

void Store::keep(const comm::Communicator& group, const Place& place, const TriedNetwork& network,
                 std::string& packed) {
  group.agree([&] {
    if (!group.is_root()) return;
    const std::string& folder = place.checkpointing.folder;
    const std::filesystem::path path = checkpoint::path_for(folder, checkpoint::kFinished);
    checkpoint::save(comm::Communicator::self(), path, [&](StateVisitor& visitor) {
      Index epochs = network.summary.epochs;
      visitor.values("settings", description_);
      Index steps = 0;
      visitor.value("epochs", epochs);
      visitor.value("steps", steps);
      visitor.values("network", packed);
    });
    checkpoint::remove_all_but(folder, {path});
  });
}

}  // namespace bcdnet::solver
