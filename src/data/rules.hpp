// What each version of the table rules does. A model or a run keeps the version that it began with.
#pragma once

namespace bcdnet::data {

struct Rules {
  static const Rules v1, v2;

  static constexpr int kNewest = 4;

  int version = kNewest;

  bool operator==(const Rules&) const = default;

  /// Single quotes, R's header without its row names, and tabs mixed with spaces.
  bool reads_loose_dialects() const { return version >= 2; }
  /// Dates, amounts, placeholders and infinities. Otherwise a cell is a plain number or a word.
  bool reads_formatted_cells() const { return version >= 2; }
  /// Unicode forms and spellings of true and false are one value, and case may differ in new data.
  bool joins_spellings() const { return version >= 2; }
  bool pools_rare_levels() const { return version >= 2; }
  /// A missing value gets an input of its own. Otherwise missing text is the commonest level.
  bool flags_missing() const { return version >= 2; }
  bool drops_identifiers() const { return version >= 2; }
  /// An archive's fill values, scales, times, coordinates and order of dimensions.
  bool heeds_attributes() const { return version >= 2; }
  /// The stored schema names its rules, and has the fields that came with them.
  bool is_stored() const { return version >= 2; }
  /// A source's own categories, text, patterns, calendars, valid ranges and dimensions win.
  bool believes_declarations() const { return version >= 3; }
  /// Only its name makes a column of whole numbers a row counter, and it may make them levels.
  bool trusts_names() const { return version >= 3; }
  /// A header that comes again is no row, and a bare 0 needs no unit.
  bool forgives_slips() const { return version >= 3; }
  /// Semicolons that split the rows more evenly than commas do, or as evenly and into more cells.
  bool prefers_semicolons() const { return version >= 3; }
  /// Of several targets, a row needs only one.
  bool keeps_partial_labels() const { return version >= 3; }
  /// Many levels and sparse rows may be held as their non-zeros, and rare levels then keep an
  /// input.
  bool holds_sparse_inputs() const { return version >= 3; }

  /// A number in --missing is compared in the type that the file stores.
  bool rounds_missing_numbers() const { return version >= 4; }
  /// Only values that look like pixels make an image. Otherwise the shape and the type decide.
  bool examines_images() const { return version >= 4; }
  /// In very wide sparse rows, a feature that is always 0 may get no input.
  bool drops_empty_features() const { return version >= 4; }
  /// Fortran's numbers, and the headers of Tecplot, Grace and COMSOL. Complex values are refused.
  bool reads_simulators_text() const { return version >= 4; }
  /// Durations, all of CF's calendars and years, flags beside numbers, and more of pandas' indexes.
  bool knows_rarer_conventions() const { return version >= 4; }
  /// Scalars, coordinates and units count, and cells that are always missing are skipped.
  bool heeds_grids() const { return version >= 4; }
  /// Python spells times as Parquet's are spelled. Otherwise levels may have NumPy's spelling.
  bool spells_frames_as_files() const { return version >= 4; }
};

inline constexpr Rules Rules::v1{1};
inline constexpr Rules Rules::v2{2};

}  // namespace bcdnet::data
