#include "config/table.hpp"

#include <algorithm>

#include "config/data_options.hpp"

namespace bcdnet::config {
namespace {

OptionGroup file_options(Settings& s) {
  constexpr auto kInvocation = Option::Scope::invocation;
  return {
      "Files",
      {{"model", bind_path(s.model, "FILE"),
        "A model.safetensors, or the run folder that holds it.", kEvaluate | kPredict | kExport},
       {"interval", bind_level(s.interval),
        "Add `lower` and `upper`, between which this share of the true values lie, such as 0.9.",
        kPredict | kExport},
       {"steps", bind_count(s.steps),
        "With a model of --advance: start from each row, feed the state back so many times, and "
        "write every step. The other features stay as they are.",
        kPredict},
       {"flag-outside", bind_flag(s.flag_outside),
        "Add `outside`: how many inputs of the row lie outside their training range.", kPredict},
       {"data", bind_path(s.source.path, "PATH"),
        "A file, a folder or a quoted glob. A folder in the MNIST or CIFAR layout gives train both "
        "splits, and the other commands its test split.",
        kTrain | kEvaluate | kPredict},
       {"synthetic", bind(s.synthetic),
        "SAMPLES,FEATURES,CLASSES of byte images that each rank generates for itself, in place of "
        "--data."},
       {"labels", bind_path(s.source.labels_path, "PATH"),
        "The labels of NPY or IDX files, or a second family of archives that holds the labels. "
        "They are paired with the files of --data in order.",
        kReadsData},
       {"test", bind_path(s.test, "PATH"),
        "Samples to score after each epoch, in place of the data's own test split. They never "
        "steer training."},
       {"test-labels", bind_path(s.test_labels, "PATH"), "The labels of --test."},
       {"init-from", bind_path(s.init_from, "FILE"),
        "Go on from this model or run folder: its network, weights, columns and scaling."},
       {"out", bind_path(s.out, "DIR"), "The run folder.", kTrain, kInvocation},
       {"out", bind_path(s.out, "FILE"),
        "Write the CSV here instead of to standard output. A name that ends in .nc gets NetCDF, "
        "with the targets on their grid.",
        kPredict},
       {"out", bind_path(s.out, "FILE"), "The HTML page to write.", kReport},
       {"onnx", bind_path(s.onnx, "FILE"), "The ONNX file to write.", kExport},
       {"double", bind_flag(s.onnx_doubles),
        "Take, compute and return doubles, whatever the model's precision. It is for columns whose "
        "values are large beside their spread, such as dates.",
        kExport},
       {"config", bind_path(s.config, "FILE"),
        "An INI file of these options, without their dashes. The command line wins.",
        kTrain | kPlan, kInvocation},
       {"overwrite", bind_flag(s.overwrite),
        "Replace an earlier run in --out. It is kept until the new one has finished.", kTrain,
        kInvocation}}};
}

OptionGroup split_options(Settings& s) {
  return {"Splits",
          {{"group", bind_column(s.group),
            "A column, such as a subject's name, whose rows stay on one side of every split. It is "
            "not a feature. @file holds out whole files. Under --advance it tells the runs apart, "
            "and the model remembers it.",
            kTrain | kEvaluate},
           {"order-by", bind_column(s.order_by),
            "A column of numbers or dates; the last rows by it validate. It may be a feature too."},
           {"validation-data", bind_path(s.validation_data, "PATH"),
            "Your own validation rows, in place of a share of --data. They steer training, but "
            "nothing is fitted to them."}}};
}

OptionGroup checkpoint_options(Settings& s) {
  constexpr auto kInvocation = Option::Scope::invocation;
  return {"Checkpoints",
          {{"checkpoint-every", bind(s.checkpoint_every),
            "Epochs between checkpoints; 0 saves one only on SIGUSR1, SIGTERM or --time-limit."},
           {"resume", bind_flag(s.resume),
            "Continue from the newest whole checkpoint in --out, on any rank count. Without one, "
            "start afresh, unless the same job has finished there. Any other run is moved aside.",
            kTrain, kInvocation},
           {"time-limit", bind_duration(s.time_limit),
            "Save a checkpoint and exit with status 75 before this much time has passed: seconds, "
            "or like 45m, 1.5h or 1:30:00.",
            kTrain, kInvocation}}};
}

OptionGroup plan_options(PlanSettings& plan) {
  return {
      "Planning",
      {{"ranks", bind(plan.ranks),
        "The rank counts to predict. Each rank has one thread, unless --threads says otherwise.",
        kPlan},
       {"latency", bind(plan.latency),
        "Of the network, in seconds; auto measures it between the ranks that run plan.", kPlan},
       {"bandwidth", bind(plan.bandwidth),
        "Per rank, in bytes a second; auto measures it likewise.", kPlan},
       {"csv", bind_flag(plan.csv), "Print CSV instead of a table.", kPlan}}};
}

OptionGroup shaping_result(OptionGroup group) {
  group.shapes_result = true;
  return group;
}

OptionGroup network_options(NetworkOptions& network) {
  return {
      "Network",
      {{"hidden", config::bind(network.hidden, NetworkOptions().hidden),
        "The width of each hidden layer, or none. auto fits an emulator or a table to the number "
        "of samples, "
        "and is 16,16,16 under --method joint. Otherwise, and with --skip or a value for each "
        "layer, it is 256,256."},
       {"activation", config::bind(network.activations, NetworkOptions().activations),
        "One for all hidden layers, or one for each. auto is gelu under --preset emulator and for "
        "a large table with little noise, silu under --method joint, and otherwise "
        "relu. proximal does not take tanh, gelu or silu."},
       {"skip", bind(network.skips),
        "Add layer FROM (0 is the input) to the pre-activation of hidden layer TO (1 is the "
        "first). Their widths must be equal."},
       {"scale", bind(network.scale),
        "Input scaling. per-feature centres each feature and divides it by its own deviation; "
        "common centres and divides all by one; bytes only divides by 255; robust goes by "
        "the bulk of each feature's values and clips what lies far outside."}}};
}

OptionGroup logarithm_options(LogarithmOptions& logarithms) {
  return {"Logarithms",
          {{"log-inputs", bind_column_choice(logarithms.inputs),
            "Features that the network sees as logarithms; they may hold zeros. auto takes those "
            "that span decades, and is the default under --preset simulation."},
           {"log-targets", bind_column_choice(logarithms.targets),
            "Targets that it predicts as logarithms, given like --log-inputs; an array's name "
            "stands for all its columns. Predictions stay in your units."}}};
}

OptionGroup constraint_options(ConstraintOptions& constraints) {
  return {"Time steps and constraints",
          {{"advance", bind_columns(constraints.advance),
            "These features are the state, and the model returns the next one. The targets are the "
            "columns of --label, or else the state in the next row of the same --group."},
           {"positive", bind_columns(constraints.positive),
            "Features and targets that are never negative, in training or in prediction. The "
            "network sees them through a root or logarithm that the data choose."},
           {"conserve", bind_flag(constraints.conserve),
            "Find the linear laws that the training targets obey to rounding, such as a constant "
            "total, print them, and make every prediction obey them."}}};
}

OptionGroup objective_options(ObjectiveOptions& objective) {
  return {
      "Objective",
      {{"loss", bind(objective.loss),
        "anchored minimises the mean loss plus the penalties; proximal minimises gamma times the "
        "summed loss plus the penalties. Regression takes squared, or under anchored poisson for "
        "counts, huber against outliers, and quantile."},
       {"quantile", bind(objective.quantile),
        "The share of the true values that are to lie below the prediction. It implies --loss "
        "quantile, whose default is 0.5."},
       {"label-smoothing", bind(objective.label_smoothing),
        "The share of each target that is spread over all classes."},
       {"class-weight", bind_class_weights(objective),
        "balanced gives each class the same total weight. In a list, a label left out weighs 1."},
       {"l1", bind(objective.l1),
        "Penalty on the sum of |w|: one value, or one per layer with the output layer last. Leaves "
        "exact zeros."},
       {"l2", bind(objective.l2),
        "Penalty on the sum of w^2, given like --l1. The two together are the elastic net."},
       {"lq", bind(objective.lq), "Penalty on the sum of |w|^q, given like --l1."},
       {"q", bind(objective.q), "The exponent of --lq, from 0 to below 1."},
       {"logit-step", bind(objective.logit_step),
        "How far a step moves the logits, for losses other than squared. anchored shortens it "
        "where "
        "the loss curves too much."}}};
}

OptionGroup training_options(Options& options) {
  StoppingOptions& stopping = options.stopping;
  return {"Training",
          {{"method", bind(options.method),
            "anchored trains every layer. proximal is the published algorithm, whose hidden "
            "weights move only under a penalty. joint solves for all weights of a small network at "
            "once."},
           {"preset", bind(options.preset),
            "The family of defaults; any option given wins. auto takes image for samples of two or "
            "more dimensions or of many bytes, and table otherwise. emulator is for targets "
            "without noise. simulation searches for the best emulator of a simulator's results."},
           {"seed", bind(options.seed),
            "Fixes every random choice, on any number of ranks. Rounding does depend on the ranks, "
            "and a run can amplify it to about the difference between two seeds."},
           {"budget", bind_budget(options.budget),
            "Core time to spend on a better model, like 5m or 10h, on any number of ranks. The "
            "options that you leave open are searched. all is what these cores can do within "
            "--time-limit."},
           {"ensemble", bind_ensemble(options),
            "Train this many networks into one model, which averages them. Each holds out its own "
            "fold of the samples, and groups of ranks train them side by side. Under --preset "
            "simulation it is the number of folds. auto is 1, or lets --budget choose."},
           {"epochs", bind(stopping.epochs), "Passes over the training samples, at most."},
           {"validation", bind(stopping.validation),
            "The fraction of the training samples to hold out. The model that does best on them "
            "is kept. auto cross-validates a table of under 250 rows."},
           {"patience", bind(stopping.patience),
            "Stop after this many epochs without a better validation score; 0 never does."},
           {"tolerance", bind(stopping.tolerance),
            "Stop when an epoch's relative change is below this; 0 never does."}}};
}

OptionGroup anchored_options(AnchoredOptions& anchored) {
  return {
      "Anchored method",
      {{"block-size", bind(anchored.block_size, bind_block_size),
        "Samples per step. Larger blocks keep more ranks busy, but fewer steps can mean several "
        "times the error. all takes one step an epoch."},
       {"radius", bind(anchored.radius),
        "How far the first step moves the hidden pre-activations (rms). It falls to zero over the "
        "run."},
       {"damping", bind(anchored.damping),
        "Added to the diagonal of each hidden Gram matrix, relative to its mean eigenvalue."},
       {"shift-damping", bind(anchored.shift_damping),
        "The same for the Gram matrix of a layer's shifts; 0 leaves that side of the metric out."},
       {"metric-rank", bind(anchored.metric_rank),
        "Invert only this many of the strongest directions of both Gram matrices, which is "
        "cheaper on wide layers; 0 for all. It suits a --damping of 1 or more."},
       {"shift-threshold", bind(anchored.shift_threshold),
        "A sample whose residual is shorter than this is shifted only now and then, with more "
        "weight, which saves much of the backward pass; 0 shifts all."},
       {"momentum", bind(anchored.momentum), "Nesterov momentum of the hidden layers."},
       {"head-ridge", bind(anchored.head_ridge), "The ridge in the output layer's fit."},
       {"head-prox", bind(anchored.head_prox),
        "How strongly that fit is held to the previous output weights."},
       {"weight-decay", bind(anchored.weight_decay),
        "The fraction by which a step shrinks the hidden weights. It falls with the radius."},
       {"averaging", bind(anchored.averaging),
        "The model is a moving average of the weights, which keeps this share at each step; 0 for "
        "the last weights."},
       {"ramps", bind(anchored.ramps),
        "Give each numeric feature this many more inputs, which rise across its quantile bins; 0 "
        "for none. auto lets two pilot runs decide."},
       {"relevance", config::bind(anchored.relevance),
        "A factor from 0.001 to 1 on each feature under --scale robust, or none. auto lets pilot "
        "runs "
        "find and judge them, unless --ramps is given."},
       {"sparse-shrinkage", bind(anchored.sparse_shrinkage),
        "How firmly the weights of many levels or of sparse rows are held to their mean, from 1. "
        "auto lets pilot runs choose 1 or 10."},
       {"input-noise", bind(anchored.input_noise),
        "The deviation of noise added to the scaled inputs."},
       {"dropout", bind(anchored.dropout), "The share of hidden units dropped for each sample."},
       {"gram-every", bind(anchored.gram_every), "Steps between fresh hidden Gram matrices."},
       {"gram-samples", bind(anchored.gram_samples), "Samples behind each hidden Gram matrix."},
       {"input-rank", bind_rank(anchored.input_rank),
        "Train the first layer within this many top principal directions of the inputs; 0 for "
        "all. auto takes 256 for large images if they hold nearly all of the variance. The saved "
        "model is full size."},
       {"one-collective", bind(anchored.one_collective),
        "Shift from the output layer as it was before its fit, so that a step needs one allreduce "
        "and one broadcast. Nearly free for classification, but not for regression."},
       {"step-version", bind(anchored.step_version),
        "1 is the step and the defaults of bcdnet 0.1, whose config.ini and checkpoints imply "
        "it."}},
      Method::anchored};
}

OptionGroup proximal_options(ProximalOptions& proximal) {
  return {
      "Proximal method",
      {{"alpha", bind(proximal.alpha),
        "The proximal weight: one value, or one per block in the paper's order, which is the "
        "output layer, then the activations and the weights of each hidden layer, last to first."},
       {"beta", bind(proximal.beta),
        "The share of the way to its minimiser that a block first moves, given like --alpha."},
       {"beta-shrink", bind(proximal.t),
        "The paper's t, which shrinks a block's beta; given like --alpha."},
       {"beta-grow", bind(proximal.s),
        "The paper's s, which grows a block's beta; given like --alpha."},
       {"gamma", bind(proximal.gamma),
        "The weight of each layer's term: one value, or one per layer with the output layer last."},
       {"bias-update", bind(proximal.bias_update),
        "sequential fits each bias to the new weights; simultaneous to the old, as printed in the "
        "paper."},
       {"activation-solve", bind(proximal.activation_solve),
        "project solves and then clips, as in the paper; exact iterates to the constrained "
        "minimiser."},
       {"init-std", bind(proximal.init_std), "The deviation of the initial weights."},
       {"init-bias", bind(proximal.init_bias), "The initial biases."}},
      Method::proximal};
}

OptionGroup execution_options(ExecutionOptions& execution) {
  return {"Execution",
          {{"precision", bind(execution.precision),
            "Of the matrix products. bf16 keeps sums and weights in f32; auto picks it for images, "
            "where the CPU has it."},
           {"backend", bind(execution.backend), "The library for matrix products."},
           {"threads", bind(execution.threads),
            "Per rank. auto divides the cores among the ranks that share them, and takes no more "
            "than OMP_NUM_THREADS.",
            kTrain | kEvaluate | kPredict},
           {"solve", bind(execution.solve),
            "Solve for each layer's weights on one rank, spread its rows over the ranks, or repeat "
            "the work on every rank to save the broadcasts. Unless it is given, a search picks its "
            "own."},
           {"memory", bind(execution.memory_bytes, bind_bytes),
            "The limit per rank, like 300M or 2G. A job that cannot fit is refused before it "
            "starts."}}};
}

}  // namespace

std::span<const Command> commands() {
  using Operands = Command::Operands;
  static const std::vector<Command> all{
      {kTrain,
       "train",
       "--data PATH --out DIR [options]",
       "Train a network and write its run folder.",
       {"out"}},
      {kEvaluate,
       "evaluate",
       "--model FILE --data PATH [options]",
       "Print a model's scores and loss as JSON.",
       {"model", "data"}},
      {kPredict,
       "predict",
       "--model FILE --data PATH [options]",
       "Write a model's predictions as CSV or NetCDF, in input order.",
       {"model", "data"}},
      {kInspect,
       "inspect",
       "PATH [options]",
       "Describe a data set, a model or a checkpoint.",
       {},
       Operands::one},
      {kExport,
       "export",
       "--model FILE --onnx FILE",
       "Convert a model to ONNX.",
       {"model", "onnx"}},
      {kReport,
       "report",
       "DIR... --out FILE",
       "Draw runs or scaling studies on one self-contained HTML page.",
       {"out"},
       Operands::many},
      {kPlan,
       "plan",
       "--data PATH [options]",
       "Predict a training job's memory, time and efficiency by rank count.",
       {}}};
  return all;
}

const Command& command_of(CommandId id) { return *std::ranges::find(commands(), id, &Command::id); }

OptionTable option_table(Settings& settings, unsigned command_mask) {
  Options& options = settings.options;
  OptionTable table{file_options(settings),
                    data_options(settings.source),
                    split_options(settings),
                    shaping_result(network_options(options.network)),
                    shaping_result(logarithm_options(options.logarithms)),
                    shaping_result(constraint_options(options.constraints)),
                    shaping_result(training_options(options)),
                    shaping_result(objective_options(options.objective)),
                    shaping_result(anchored_options(options.anchored)),
                    shaping_result(proximal_options(options.proximal)),
                    execution_options(options.execution),
                    checkpoint_options(settings),
                    plan_options(settings.plan)};
  for (OptionGroup& group : table) {
    for (Option& option : group.options) {  // plan takes whatever describes a training job
      if ((option.commands & kTrain) != 0 && option.scope == Option::Scope::job)
        option.commands |= kPlan;
    }
    std::erase_if(group.options,
                  [&](const Option& option) { return (option.commands & command_mask) == 0; });
  }
  std::erase_if(table, [](const OptionGroup& group) { return group.options.empty(); });
  return table;
}

}  // namespace bcdnet::config
