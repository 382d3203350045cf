#include <fmt/format.h>

#include <optional>

#include "bcdnet/errors.hpp"
#include "comm/deferred_failure.hpp"
#include "comm/node.hpp"
#include "data/cells/strings.hpp"
#include "job/commands/commands.hpp"
#include "job/commands/predicted_csv.hpp"
#include "job/commands/predicted_netcdf.hpp"
#include "job/paths.hpp"
#include "linalg/runtime.hpp"
#include "model/files/model_file.hpp"
#include "model/trust/outside.hpp"
#include "support/files.hpp"

namespace bcdnet::job {
namespace {

using TextSink = std::function<void(const std::string&)>;

/// How rows become bytes on any rank, and how those reach the output on the root.
struct RowFormat {
  std::function<void(const PredictedRow&, std::string&)> append;
  TextSink write;  // of whole rows
  std::size_t root_piece_bytes = 0;
};

// The other ranks run this far ahead of the root, and then wait for their turn.
constexpr std::size_t kRelayedPieceBytes = std::size_t{64} << 20;
constexpr std::size_t kCsvPieceBytes = std::size_t{64} << 10;
constexpr std::size_t kNetcdfPieceBytes = std::size_t{16} << 20;

/// Passes on the rows of one shard, in pieces that are never empty.
void predict_rows(const Predictions& predictions, const RowFormat& format, std::size_t piece_bytes,
                  const TextSink& sink) {
  std::string piece;
  predictions.for_each_row([&](const PredictedRow& row) {
    format.append(row, piece);
    if (piece.size() < piece_bytes) return;
    sink(piece);
    piece.clear();
  });
  if (!piece.empty()) sink(piece);
}

/// Sends the rows, an empty piece to end them, and whether they are all there.
comm::DeferredFailure send_rows(const comm::Communicator& comm, const Predictions& predictions,
                                const RowFormat& format) {
  comm::DeferredFailure failure;
  failure.attempt([&] {
    predict_rows(predictions, format, kRelayedPieceBytes,
                 [&](const std::string& piece) { comm.send(piece, 0); });
  });
  comm.send("", 0);
  comm.send(failure.occurred() ? "failed" : "", 0);
  return failure;
}

/// After a failure on any rank nothing more is written, so the output never has a gap.
comm::DeferredFailure write_rows(const comm::Communicator& comm, const Predictions& predictions,
                                 const RowFormat& format) {
  comm::DeferredFailure failure;
  failure.attempt(
      [&] { predict_rows(predictions, format, format.root_piece_bytes, format.write); });
  bool gap = false;
  for (int rank = 1; rank < comm.size(); ++rank) {
    for (auto piece = comm.receive(rank); !piece.empty(); piece = comm.receive(rank)) {
      if (!gap) failure.attempt([&] { format.write(piece); });
    }
    gap |= !comm.receive(rank).empty();
  }
  return failure;
}

void relay_rows(const comm::Communicator& comm, const Predictions& predictions,
                const RowFormat& format) {
  (comm.is_root() ? write_rows : send_rows)(comm, predictions, format).rethrow_everywhere(comm);
}

void write_csv(const Context& context, const Predictions& predictions,
               const std::optional<AtomicFile>& file) {
  const PredictedCsv csv(predictions);
  const auto write = [&](const std::string& text) {
    if (file) return file->write(text);
    if (context.caller.output) context.caller.output(text);
  };
  context.on_root([&] { write(csv.header()); });
  relay_rows(context.comm, predictions,
             {std::bind_front(&PredictedCsv::append, &csv), write, kCsvPieceBytes});
}

bool names_netcdf(const std::string& path) {
  const std::string name = data::lower_case(path);
  return name.ends_with(".nc") || name.ends_with(".nc4");
}

void write_netcdf(const Context& context, const Predictions& predictions,
                  const std::optional<AtomicFile>& file) {
  PredictedNetcdf netcdf(context.comm, predictions);
  context.on_root([&] { netcdf.start(file->temporary_path(), context.settings.out); });
  relay_rows(context.comm, predictions,
             {std::bind_front(&PredictedNetcdf::append, &netcdf),
              std::bind_front(&PredictedNetcdf::write, &netcdf), kNetcdfPieceBytes});
  context.on_root([&] { netcdf.finish(); });
}

void check_steps(const config::Settings& settings, const model::Model& model) {
  if (model.transforms.state.empty())
    throw InputError("--steps needs a model that was trained with --advance");
  if (settings.interval) throw InputError("--interval holds for one step, so not with --steps");
  if (names_netcdf(settings.out)) throw InputError("--steps writes CSV, and not NetCDF");
}

}  // namespace

void run_predict(const Context& context) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  const linalg::Runtime runtime(comm::thread_count(comm, settings.options.execution.threads));
  const auto model = model::load_model(comm, model_path(settings.model));
  if (settings.interval) model.calibration.require(*settings.interval);
  if (settings.flag_outside) model::require_ranges(model);
  if (settings.steps) check_steps(settings, model);
  std::optional<AtomicFile> file;
  context.on_root([&] {
    if (settings.out.empty()) return;
    refuse_to_replace_inputs(settings.out, settings);
    file.emplace(settings.out);
    if (names_netcdf(settings.out) && file->temporary_path().empty())
      throw InputError(settings.out + ": NetCDF cannot be written to a pipe or a device");
  });
  auto shard = data::load_for_schema(comm, settings.source, model.schema, data::Labels::unused,
                                     context.notify());
  shard.path = settings.source.path;

  const Predictions predictions{
      model, shard, {settings.interval, settings.flag_outside, settings.steps}};
  (names_netcdf(settings.out) ? write_netcdf : write_csv)(context, predictions, file);
  const std::string warning = model::outside_warning(comm, model, shard);
  const auto strayed = comm.allreduce(predictions.strayed);
  context.on_root([&] {
    if (file) file->commit();
    if (!warning.empty()) context.notify()(warning);
    if (strayed == 0) return;
    context.notify()(
        fmt::format("warning: {} of {} went far outside the training data, and may have diverged",
                    strayed, data::counted(shard.total_rows, "run")));
  });
}

}  // namespace bcdnet::job
