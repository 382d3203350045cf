// The text formats. Each reader is collective and gives a rank the rows in its share of the bytes.
#pragma once

#include <string_view>

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"
#include "data/files/locate.hpp"

namespace bcdnet::data {

/// Also reads ARFF.
RawShard read_csv(const comm::Communicator& comm, const Files& files, const Request& request);

/// `sample` is the first lines of a file.
bool looks_like_libsvm(std::string_view sample);
RawShard read_libsvm(const comm::Communicator& comm, const Files& files, const Request& request);

}  // namespace bcdnet::data
