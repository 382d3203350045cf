// Tells images, whose pixels share one scale and can take noise, from other wide samples.
#pragma once

#include "data/cells/cells.hpp"

namespace bcdnet::data {

constexpr std::int64_t kNarrowestFlatImage = 256;

/// Collective. `shaped` says that a sample extends in two dimensions or more.
bool are_images(const comm::Communicator& comm, const Cells& features, bool shaped, Rules rules);

}  // namespace bcdnet::data
