#pragma once

#include <string>

#include "data/load.hpp"

namespace bcdnet::data {

/// Tells the format from the first bytes. Refuses, by name, common formats that are not read.
/// After a `first` part in NetCDF, any HDF5 file passes for that, which spares listing it.
Format detect_format(const std::string& path, std::optional<Format> first = std::nullopt);

/// Names the format, and a command that converts it: `call`, of a Python `module`, reads file `f`.
[[noreturn]] void refuse_with_conversion(const std::string& path, const char* what,
                                         const char* module, const char* call);

const char* format_title(Format format);

}  // namespace bcdnet::data
