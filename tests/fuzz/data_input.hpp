// An input of the data targets: two bytes of options, the samples, and optionally a separator and a
// second file. That holds the labels of IDX and NPY samples; otherwise it is read for the schema of
// the first.
#pragma once

#include <string_view>

namespace bcdnet::fuzz {

constexpr std::string_view kSecondFile = "<next>";

}  // namespace bcdnet::fuzz
