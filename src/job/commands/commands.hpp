// Each command runs on every rank, and reports failure by exception.
#pragma once

#include <map>
#include <string>

#include "job/context.hpp"
#include "model/model.hpp"

namespace bcdnet::job {

struct Trained {
  model::Model model;
  Summary summary;
  std::map<std::string, std::string> files;
};

Trained run_train(Context context);
void run_evaluate(const Context& context);
void run_predict(const Context& context);
void run_inspect(const Context& context);
void run_export(const Context& context);
void run_report(const Context& context);
void run_plan(Context context);

}  // namespace bcdnet::job
