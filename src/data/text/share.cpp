// A rank cannot see whether its range begins inside a quoted field. It guesses where its first
// record starts and parses on. The guess is right if the rank before it stopped there; if not, it
// parses again from that point. So the result is exact, and most files are read once.
#include "data/text/share.hpp"

#include <optional>
#include <vector>

#include "comm/deferred_failure.hpp"
#include "data/files/pieces.hpp"
#include "data/files/progress.hpp"

namespace bcdnet::data {
namespace {

/// What the other ranks need to know of one rank's attempt.
struct Attempt {
  std::int64_t start = -1;  // of the first record, if that lies within a file
  std::int64_t end = 0;
  std::int64_t end_line = 0;
  bool has_bytes = false;
  bool starts_within = false;  // it continues the previous rank, and counts lines from 0
  bool ends_in_first_piece = true;
  bool failed = false;
};

std::vector<std::int64_t> part_sizes(const comm::Communicator& comm, const Files& files) {
  std::vector<std::int64_t> sizes(files.parts.size());
  comm.agree([&] {
    for (std::size_t i = comm.rank(); i < sizes.size(); i += comm.size()) {
      sizes[i] = open_input(files.parts[i].path)->measure();
    }
  });
  comm.allreduce(std::span(sizes));
  return sizes;
}

class ShareReader {
 public:
  ShareReader(const Files& files, std::vector<Piece> pieces, const Request& request,
              RecordParser& parser)
      : files_(files), pieces_(std::move(pieces)), request_(request), parser_(parser) {}

  /// Parses the share from `start`, or from a guess. A failure is kept for `finish`.
  Attempt attempt(std::optional<std::int64_t> start) {
    attempt_ = {.start = start.value_or(-1), .has_bytes = !pieces_.empty()};
    origins_ = {};
    rows_ = 0;
    failure_ = {};
    failure_.attempt([&] {
      parser_.restart(total_size(pieces_));
      LoadProgress progress(request_.source, request_.notify, "reading", total_size(pieces_));
      for (const Piece& piece : pieces_) parse_piece(piece, start, progress);
    });
    attempt_.failed = failure_.occurred();
    return attempt_;
  }

  /// `first_line` is the true number of the line that this rank called 0.
  Origins finish(std::int64_t first_line) {
    try {
      failure_.rethrow();
    } catch (const LineError& error) {
      const std::int64_t shift = attempt_.ends_in_first_piece ? first_line : 0;
      refuse_line(origins_.parts.back(), error.line() + shift, error);
    }
    for (Origins::Run& run : origins_.runs) run.position += run.part == 0 ? first_line : 0;
    return std::move(origins_);
  }

 private:
  void parse_piece(const Piece& piece, std::optional<std::int64_t> start, LoadProgress& progress) {
    constexpr std::int64_t kBytesPerReport = 1 << 20;
    const std::int64_t index = std::ssize(origins_.parts);
    attempt_.ends_in_first_piece = index == 0;
    origins_.parts.push_back(files_.parts[piece.part].path);
    LineReader reader(origins_.parts.back());
    parser_.open(reader);
    if (piece.range.begin > reader.offset()) {
      attempt_.starts_within = true;
      if (start) {
        reader.seek(*start);
      } else {
        guess_start(piece.range.begin, reader);
      }
      attempt_.start = reader.offset();
    }
    std::int64_t reported = piece.range.begin;
    while (reader.offset() < piece.range.end && !reader.window().empty()) {
      if (reader.offset() > reported + kBytesPerReport) {
        progress.advance(kBytesPerReport);
        reported += kBytesPerReport;
      }
      const std::int64_t line = reader.line();
      if (parser_.parse_record(reader)) origins_.add(rows_++, index, line);
    }
    progress.advance(piece.range.end - reported);
    attempt_.end = reader.offset();
    attempt_.end_line = reader.line();
  }

  void guess_start(std::int64_t offset, LineReader& reader) {
    constexpr std::int64_t kMostLinesTried = 1000;
    reader.seek_line_after(offset);
    while (reader.line() < kMostLinesTried && !reader.window().empty() &&
           !parser_.seems_at_record(reader)) {
      reader.skip_line();
    }
    reader.restart_line_count();
  }

  const Files& files_;
  std::vector<Piece> pieces_;
  const Request& request_;
  RecordParser& parser_;
  Attempt attempt_;
  Origins origins_;
  std::int64_t rows_ = 0;
  comm::DeferredFailure failure_;
};

std::vector<Attempt> gather_attempts(const comm::Communicator& comm, const Attempt& own) {
  std::vector<Attempt> attempts(comm.size());
  attempts[comm.rank()] = own;
  std::vector<std::int64_t> bounds(comm.size() + 1);
  for (int rank = 0; rank <= comm.size(); ++rank) {
    bounds[rank] = rank * static_cast<std::int64_t>(sizeof(Attempt));
  }
  comm.all_gather(std::as_writable_bytes(std::span(attempts)), bounds);
  return attempts;
}

struct Verdict {
  bool settled = true;                  // all guesses up to the first true failure were right
  std::optional<std::int64_t> restart;  // where this rank must parse again from
  std::int64_t first_line = 0;
};

Verdict judge_attempts(const std::vector<Attempt>& attempts, int own_rank) {
  Verdict verdict;
  const Attempt* previous = nullptr;
  std::int64_t line = 0;
  for (int rank = 0; rank < std::ssize(attempts); ++rank) {
    const Attempt& attempt = attempts[rank];
    if (!attempt.has_bytes) continue;
    if (attempt.starts_within && previous != nullptr && !previous->failed &&
        attempt.start != previous->end) {
      verdict.settled = false;
      if (rank == own_rank) verdict.restart = previous->end;
    }
    if (!attempt.starts_within) line = 0;
    if (rank == own_rank) verdict.first_line = line;
    if (attempt.failed && verdict.settled) break;
    line = attempt.end_line + (attempt.ends_in_first_piece ? line : 0);
    previous = &attempt;
  }
  return verdict;
}

}  // namespace

Origins parse_share(const comm::Communicator& comm, const Files& files, const Request& request,
                    RecordParser& parser) {
  ShareReader reader(files, own_pieces(comm, part_sizes(comm, files)), request, parser);
  Attempt attempt = reader.attempt(std::nullopt);
  Verdict verdict;
  do {
    if (verdict.restart) attempt = reader.attempt(verdict.restart);
    verdict = judge_attempts(gather_attempts(comm, attempt), comm.rank());
  } while (!verdict.settled);
  Origins origins;
  comm.agree([&] { origins = reader.finish(verdict.first_line); });
  return origins;
}

}  // namespace bcdnet::data
