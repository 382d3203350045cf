#pragma once

#include <memory>
#include <string>

#include "data/arrays/archive.hpp"
#include "data/hdf5/library.hpp"

namespace bcdnet::data {

/// The stored dimension that counts the samples. MATLAB stores its dimensions in reverse.
std::size_t sample_axis(hid_t dataset, const Shape& stored, const ArrayStyle& style);

std::unique_ptr<Array> open_dataset(Hdf5Id dataset, const std::string& title,
                                    const ArrayStyle& style);

}  // namespace bcdnet::data
