// Reads data sets. Every function is collective and fails on all ranks with the same InputError.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/note.hpp"
#include "data/shard.hpp"

namespace bcdnet {
struct Table;
}

namespace bcdnet::data {

enum class Format { idx, cifar, csv, libsvm, npy, npz, hdf5, arff, parquet, arrow, netcdf, matlab };

/// Among the kept columns: the time of a simulation, if the data seem to have one. It is no feature
/// unless an option says so.
inline constexpr std::string_view kClockColumn = "@clock";

/// Where the samples are and how to read them. Whatever is left empty is detected.
struct Source {
  std::string path;         // a file, a folder or a glob
  std::string labels_path;  // --labels: a second family of files, paired with those in order
  std::optional<Format> format;
  std::optional<Task> task;
  std::vector<std::string> label_columns;        // --label: names or positions
  std::vector<std::string> ignored_columns;      // --ignore
  std::string weight_column;                     // --weight
  std::vector<std::string> categorical_columns;  // --categorical: one-hot encoded even if numeric
  std::vector<std::string> derivative_columns;   // --derivatives: columns, or arrays of an archive
  std::optional<bool> header;                    // --header
  std::optional<char> decimal;                   // --decimal: '.' or ','
  std::vector<std::string> feature_columns;      // --features: these and no others
  std::vector<std::string> included_columns;     // --include: never taken for identifiers
  std::vector<std::string> kept_columns;         // --keep
  const char* kept_option = "--keep";            // or what else has asked for them
  std::string group_column;                      // --group: it is among the ignored and the kept
  /// --advance without --label. They are features, and the rows are read without any labels.
  std::vector<std::string> state_columns;
  std::optional<std::vector<std::string>> missing_words;      // --missing
  std::optional<std::vector<std::string>> sample_dimensions;  // --sample-dims
  std::optional<DateOrder> date_order;
  bool fold_text = false;
  bool drop_unlabelled = false;
  bool needs_whole_labels = false;           // the method cannot leave out a single cell
  bool may_be_sparse = false;                // the job can train on sparse inputs
  Rules rules;                               // for training data; a model's schema has its own
  const Table* table = nullptr;              // in place of `path`
  std::optional<std::int64_t> memory_bytes;  // --memory
  Notify status;                             // on the root, if a progress bar can be shown
};

struct TrainingData {
  Shard train;
  std::optional<Shard> test;  // present if the source holds a labelled test split of its own
};

/// Reads the training split and derives the schema from it, unless one is given.
TrainingData load_training(const comm::Communicator& comm, const Source& source,
                           const Notify& notify, const Schema* given = nullptr);

enum class Labels { required, unused };

/// Reads samples for an existing schema: the source's test split if it has one, else all of it.
/// If the schema has runs, the rows come without labels.
Shard load_for_schema(const comm::Communicator& comm, const Source& source, const Schema& schema,
                      Labels labels, const Notify& notify);

struct Description {
  std::string text;      // whole on the root
  std::string problems;  // all that training would refuse, a line each
};

/// What `inspect` prints for a data set.
Description describe(const comm::Communicator& comm, const Source& source, const Notify& notify);

}  // namespace bcdnet::data
