#include <fmt/format.h>

#include <algorithm>

#include "data/cells/strings.hpp"
#include "report/warnings/warnings.hpp"
#include "solver/setup/splits.hpp"
#include "solver/survey/copies.hpp"
#include "solver/survey/row_hashes.hpp"

namespace bcdnet::report {
namespace {

constexpr double kMany = 0.2;  // a smaller share of copies lowers an RMSE by under a tenth

/// Each rank's rows of a split that the user gave.
struct GivenSplit {
  const char* name;
  const data::Shard& shard;
  Index first_row;

  std::vector<std::uint64_t> hashes(solver::Digits digits) const {
    std::vector<std::uint64_t> all = solver::row_hashes(shard, digits);
    all.erase(all.begin(), all.begin() + first_row);
    return all;
  }
};

Index own_training_rows(const data::Shard& shard) {
  return std::clamp<Index>(shard.total_rows - shard.given_validation - shard.first_row, 0,
                           shard.rows);
}

/// The share of the split's rows that the start has trained on, beyond those that only seem so.
double share_seen_by(const comm::Communicator& comm, const model::SeenRows& seen,
                     const GivenSplit& split) {
  const std::vector<std::uint64_t> hashes = split.hashes(solver::Digits::of_floats);
  const auto taken = comm.allreduce<Index>(
      std::ranges::count_if(hashes, [&](std::uint64_t hash) { return seen.may_hold(hash); }));
  const auto rows = comm.allreduce<Index>(std::ssize(hashes));
  const double free = seen.free_share();
  if (free == 0 || !solver::has_seen_some(taken, rows, free)) return 0;
  return 1 - static_cast<double>(rows - taken) / static_cast<double>(rows) / free;
}

void add_given_split(const comm::Communicator& comm, const solver::Job& job,
                     const GivenSplit& split, std::vector<std::string>& lines) {
  std::vector<std::uint64_t> trained = solver::row_hashes(*job.train, solver::Digits::all);
  trained.resize(own_training_rows(*job.train));
  const solver::Copies copies =
      solver::count_copies(comm, split.hashes(solver::Digits::all), trained, 0);
  const auto warn = [&](double share, std::string_view what) {
    lines.push_back(
        fmt::format("warning: {:.0f}% of the {} rows repeat {}, so their score flatters the model",
                    100 * share, split.name, what));
  };
  if (copies.share >= kMany && solver::exceeds_chance(comm, *job.train, copies))
    return warn(copies.share, "a training row");
  if (job.start == nullptr || copies.share >= kMany) return;
  if (const double seen = share_seen_by(comm, job.start->seen_rows, split); seen >= kMany)
    warn(seen, "a row that the model of --init-from trained on");
}

void add_copies(const comm::Communicator& comm, const data::Shard& shard,
                std::vector<std::string>& lines) {
  const std::vector<std::uint64_t> hashes = solver::row_hashes(shard, solver::Digits::all);
  const double share = solver::count_copies(comm, hashes, hashes, 1).share;
  if (share < kMany) return;
  lines.push_back(fmt::format(
      "{:.0f}% of the rows have the inputs of another row, and are held out together with it",
      100 * share));
}

void add_seen_rows(const comm::Communicator& comm, const data::Shard& shard,
                   std::vector<std::string>& lines) {
  const data::SampleSurvey& survey = shard.survey;
  const auto seen =
      comm.allreduce<Index>(std::ranges::count(survey.lots, data::SampleSurvey::kNoLot));
  if (survey.new_rows_with_lots == 0) {
    lines.emplace_back(
        "the model of --init-from does not record the rows that it trained on, so none is held "
        "out, and there is no validation score or interval; --validation-data gives them");
  } else if (solver::has_seen_some(seen, shard.total_rows, survey.new_rows_with_lots)) {
    lines.push_back(fmt::format(
        "the model of --init-from may have trained on {} of the {}, and those are not held out{}",
        seen, data::counted(shard.total_rows, "row"),
        seen == shard.total_rows ? ", so there is no validation score or interval" : ""));
  }
}

}  // namespace

std::vector<std::string> warnings_of_repeats(const comm::Communicator& comm,
                                             const solver::Job& job) {
  const data::Shard& train = *job.train;
  std::vector<std::string> lines;
  if (job.options.stopping.validation != 0.0) {
    if (train.survey.has_copies) add_copies(comm, train, lines);
    if (job.start != nullptr && train.survey.has_lots) add_seen_rows(comm, train, lines);
  }
  if (train.given_validation > 0)
    add_given_split(comm, job, {"validation", train, own_training_rows(train)}, lines);
  // Images are too many bytes to read again for so rare a slip.
  if (job.test != nullptr && !train.schema.is_image)
    add_given_split(comm, job, {"test", *job.test, 0}, lines);
  return lines;
}

}  // namespace bcdnet::report
