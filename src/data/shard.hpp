#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "data/origins.hpp"
#include "data/schema.hpp"
#include "data/sparse_rows.hpp"

namespace bcdnet::data {

/// Row-major, `schema.dense_width()` finite values a row, unscaled, in the smallest of these types
/// that holds the file's values.
using Features = std::variant<std::vector<std::uint8_t>, std::vector<std::int16_t>,
                              std::vector<float>, std::vector<double>>;

/// What is found out about the training data once, for all the networks of a job. Apart from
/// `lots`, it is the same on all ranks.
struct SampleSurvey {
  /// Of a row that the model of --init-from may have trained on.
  static constexpr std::int64_t kNoLot = -1;

  bool has_lots = false;
  /// If so, per row: what a split draws in its place. Copies share one. A lot is its place among
  /// those of its class, times the number of classes, plus the class.
  std::vector<std::int64_t> lots;
  bool has_copies = false;
  double new_rows_with_lots = 1;     // the share of rows that get one, of those that are truly new
  std::int64_t held_out_before = 0;  // rows, by the run of --init-from
  std::vector<std::int64_t> noise_targets;  // ascending: those that cannot be learnt
};

/// One rank's samples: rows [first_row, first_row + rows) of the data set. Shards follow rank
/// order; they may differ in size and may be empty.
struct Shard {
  /// The class of a scored row whose label the training data lacked. No prediction matches it.
  static constexpr std::int32_t kUnseenClass = -1;

  Schema schema;
  std::int64_t rows = 0;
  std::int64_t first_row = 0;
  std::int64_t total_rows = 0;
  Features features;
  SparseRows sparse;                    // the other inputs; no rows if there are none
  bool labelled = true;                 // the same on all ranks; false only for `predict`
  std::vector<std::int32_t> classes;    // classification: an index into schema.labels per row
  std::vector<double> targets;          // regression: schema.outputs() values per row
  bool has_missing_targets = false;     // the same on all ranks; such a value is NaN
  bool weighted = false;                // the same on all ranks
  std::vector<double> weights;          // if weighted: one finite value >= 0 per row
  std::vector<std::string> kept_names;  // of the columns that `predict --keep` copies
  std::vector<std::string> kept;        // their cells as the file spells them, row-major
  bool has_derivatives = false;         // the same on all ranks
  std::vector<double> derivatives;      // per row, target and input; NaN where missing
  std::string path;                     // for messages; empty for samples from memory
  Origins origins;                      // of this rank's rows, until rows move between ranks
  bool names_origins = false;           // a row's number alone would not lead a user to it
  std::shared_ptr<const Origins> all_origins;  // if so, and if they are few enough
  std::vector<bool> in_empty_place;            // by row, or none: its predictions are missing

  // What decides which rows validate. The flags and the count are the same on all ranks.
  bool grouped = false;
  std::vector<std::int64_t> groups;  // if grouped: a hash of each row's group
  bool ordered = false;
  std::vector<double> times;          // if ordered: one per row
  std::int64_t given_validation = 0;  // so many of the data set's last rows are --validation-data
  SampleSurvey survey;

  double derivative(std::int64_t row, std::int64_t target, std::int64_t input) const {
    return derivatives[(row * schema.outputs() + target) * schema.width + input];
  }
  double feature(std::int64_t row, std::int64_t input) const {
    if (schema.is_sparse(input)) return sparse.at(row, input);
    const std::int64_t place = row * schema.dense_width() + schema.dense_before(input);
    return std::visit([&](const auto& x) -> double { return x[place]; }, features);
  }
  /// The start of a message about this row.
  std::string place_of(std::int64_t row) const;
  /// Such as "sample 12" or "run_3.nc, time[11]", for a row of the whole data set.
  std::string name_of_sample(std::int64_t sample) const;
  /// Appends a row's `values`, of which each output has equally many, as the user gets them: with
  /// NaN for the empty targets, and for all at an empty place.
  void append_predicted(std::int64_t row, std::span<const double> values,
                        std::vector<double>& predicted) const;
  double weight(std::int64_t row) const { return weighted ? weights[row] : 1; }
  /// Regression counts as one class.
  std::int32_t class_of(std::int64_t row) const { return classes.empty() ? 0 : classes[row]; }
};

}  // namespace bcdnet::data
