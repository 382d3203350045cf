#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "comm/communicator.hpp"
#include "comm/sharding.hpp"

namespace bcdnet::data {

/// Some of the rows or bytes of one part file.
struct Piece {
  std::int64_t part = 0;
  comm::Range range;
};

/// This rank's even share of parts of `sizes`, laid end to end. No piece is empty.
inline std::vector<Piece> own_pieces(const comm::Communicator& comm,
                                     const std::vector<std::int64_t>& sizes) {
  const std::int64_t total = std::accumulate(sizes.begin(), sizes.end(), std::int64_t{0});
  const comm::Range share = comm::even_share(total, comm.rank(), comm.size());
  std::vector<Piece> pieces;
  std::int64_t first = 0;
  for (std::int64_t part = 0; part < std::ssize(sizes); first += sizes[part++]) {
    const comm::Range range{std::max<std::int64_t>(share.begin - first, 0),
                            std::min(share.end - first, sizes[part])};
    if (range.size() > 0) pieces.push_back({part, range});
  }
  return pieces;
}

inline std::int64_t total_size(const std::vector<Piece>& pieces) {
  std::int64_t total = 0;
  for (const Piece& piece : pieces) total += piece.range.size();
  return total;
}

}  // namespace bcdnet::data
