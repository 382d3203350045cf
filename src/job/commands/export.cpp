#include "job/commands/commands.hpp"
#include "job/paths.hpp"
#include "model/files/float_inputs.hpp"
#include "model/files/model_file.hpp"
#include "model/files/onnx_export.hpp"
#include "support/files.hpp"

namespace bcdnet::job {

void run_export(const Context& context) {
  const config::Settings& settings = context.settings;
  context.on_root([&] {
    refuse_to_replace_inputs(settings.onnx, settings);
    const auto model = model::load_model(comm::Communicator::self(), model_path(settings.model));
    write_atomically(settings.onnx,
                     model::to_onnx(model, settings.interval, settings.onnx_doubles));
    const std::string warning = settings.onnx_doubles ? "" : model::float_inputs_warning(model);
    if (!warning.empty())
      context.notify()("warning: " + warning + "; --double writes one that takes doubles");
  });
}

}  // namespace bcdnet::job
