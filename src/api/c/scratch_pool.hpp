#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <memory>
#include <thread>
#include <vector>

namespace bcdnet {

/// Room for calls that need more than a stack can give: a piece for each core, set aside once.
/// Pages cost nothing until a call uses them.
class ScratchPool {
 public:
  explicit ScratchPool(std::size_t doubles)
      : pieces_(std::max(std::thread::hardware_concurrency(), 1U)) {
    for (Piece& piece : pieces_) piece.room = std::make_unique_for_overwrite<double[]>(doubles);
  }

  /// Returns call(room), which must not throw. With more threads than cores, some wait.
  template <class Call>
  auto with_room(Call call) {
    for (;; std::this_thread::yield()) {
      for (Piece& piece : pieces_) {
        if (piece.taken.test_and_set(std::memory_order_acquire)) continue;
        const auto result = call(piece.room.get());
        piece.taken.clear(std::memory_order_release);
        return result;
      }
    }
  }

 private:
  struct Piece {
    std::atomic_flag taken;
    std::unique_ptr<double[]> room;
  };

  std::vector<Piece> pieces_;
};

}  // namespace bcdnet
