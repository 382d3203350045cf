// Cuts text files into one range of bytes per rank.
#pragma once

#include <cstdint>

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"
#include "data/files/locate.hpp"
#include "data/text/line_reader.hpp"

namespace bcdnet::data {

/// A text format. Its functions do not communicate, and report a bad record by LineError.
class RecordParser {
 public:
  RecordParser() = default;
  RecordParser(const RecordParser&) = delete;
  RecordParser& operator=(const RecordParser&) = delete;
  virtual ~RecordParser() = default;

  /// Forgets all rows. About `bytes` of text will follow.
  virtual void restart(std::int64_t bytes) = 0;
  /// Consumes what precedes the first record of a file.
  virtual void open(LineReader& reader) = 0;
  /// A guess whether a record starts at this line. A wrong one costs only time.
  virtual bool seems_at_record(LineReader& reader) = 0;
  /// Consumes one record. Returns false if it was no row, such as a blank line.
  virtual bool parse_record(LineReader& reader) = 0;
};

/// Collective. Gives `parser` exactly the records that start in this rank's share of the bytes of
/// all parts, and returns where its rows came from.
Origins parse_share(const comm::Communicator& comm, const Files& files, const Request& request,
                    RecordParser& parser);

}  // namespace bcdnet::data
