// The NetCDF that `predict` writes.
#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "data/arrays/netcdf_writer.hpp"
#include "data/grids/target_variables.hpp"
#include "job/commands/predictions.hpp"

namespace bcdnet::job {

class PredictedNetcdf {
 public:
  /// Collective.
  PredictedNetcdf(const comm::Communicator& comm, const Predictions& predictions);

  /// On any rank.
  void append(const PredictedRow& row, std::string& bytes) const;

  // On the root.
  /// Writes at `path`, and calls the file `name`.
  void start(const std::string& path, const std::string& name);
  /// Takes the next rows, as `append` gave them.
  void write(std::string_view bytes);
  void finish() { writer_->close(); }

 private:
  using Type = data::NetcdfContents::Type;

  struct Output {
    std::size_t id = 0;  // among the contents' variables
    /// For each of its dimensions: a position among the grid's, or from there on among `axes`.
    std::vector<std::size_t> sides;
    data::Shape axes;
    std::vector<std::int64_t> places;  // of each cell, among a row's numbers or texts
    bool is_text = false;
  };

  std::string claim(const std::string& name, const char* role);
  void add_coordinates();
  void name_axes(data::TargetVariable& target);
  void define(const std::string& name, const data::TargetVariable& target, std::int64_t first_place,
              Type type);
  void define_column(const std::string& name, const data::Field& like, Type type,
                     std::int64_t text_bytes = 1);
  void define_classes(data::TargetVariable target, const std::string& quantity, Type type);
  void define_extras();
  template <class T>
  void write_box(const Output& output, const data::Box& box, std::span<const T> rows,
                 const T& missing);

  const Predictions& predictions_;
  std::vector<data::TargetVariable> targets_;
  data::SampleGrid grid_;
  std::vector<std::int64_t> is_kept_text_;  // by kept column; otherwise it holds numbers
  std::vector<std::int64_t> kept_bytes_;    // of its longest cell
  bool has_text_labels_ = false;
  std::int64_t numbers_per_row_ = 0;
  std::int64_t texts_per_row_ = 0;

  data::NetcdfContents contents_;
  std::unique_ptr<data::NetcdfWriter> writer_;
  std::set<std::string> names_;                           // of the dimensions and variables so far
  std::vector<std::pair<data::Axis, std::string>> axes_;  // and their names in the file
  std::string auxiliary_coordinates_;
  std::vector<Output> outputs_;
  std::size_t part_ = 0;
  std::int64_t row_in_part_ = 0;
};

}  // namespace bcdnet::job
