// What to train and how. docs/options.md describes each setting under its command-line name.
// An empty std::optional is chosen from the data and the network, never from the rank count.
// A list "per layer" or "per block" may also hold one value, which then stands for all.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace bcdnet {

enum class Method { anchored, proximal, joint };
enum class Preset { table, image, emulator, simulation };
enum class Task { classification, regression };
enum class Activation { relu, hard_tanh, hard_sigmoid, tanh, gelu, silu };
enum class Loss { squared, logistic, cross_entropy, hinge, poisson, huber, quantile };
enum class Precision { bf16, f32, f64 };
enum class Backend { openblas, onednn };
enum class Solve { root, distributed, replicated };
enum class BiasUpdate { sequential, simultaneous };
enum class ActivationSolve { project, exact };

enum class Scale {
  per_feature,  ///< centre each feature and divide it by its own deviation
  common,       ///< centre each feature and divide all by one deviation
  bytes,        ///< divide by 255 and do not centre
  none,
  robust  ///< scale each feature by the bulk of its values, and clip what lies far outside
};

/// Adds layer `from` (0 is the input) to the pre-activation of hidden layer `to` (1 is the first).
struct Skip {
  int from = 0;
  int to = 0;
  bool operator==(const Skip&) const = default;
};

/// A vector that starts with a usual value, and leaves the choice to the preset until it is set.
template <class T>
class PresetList : public std::vector<T> {
  using Vector = std::vector<T>;

 public:
  using Vector::Vector;
  PresetList(Vector list) : Vector(std::move(list)) {}

  static PresetList open(const Vector& usual) {
    PresetList list(usual);
    list.usual_ = usual;
    return list;
  }
  bool is_open() const { return usual_ == static_cast<const Vector&>(*this); }

  // These can write the usual value over itself, which no comparison would show.
  void clear() { *this = PresetList(); }
  void assign(std::initializer_list<T> list) { *this = list; }
  template <class First, class Second>
  void assign(First first, Second second) {
    *this = PresetList(first, second);
  }
  const T& operator[](std::size_t i) const { return Vector::operator[](i); }
  T& operator[](std::size_t i) {
    usual_.reset();
    return Vector::operator[](i);
  }

 private:
  std::optional<Vector> usual_;
};

struct NetworkOptions {
  PresetList<int> hidden = PresetList<int>::open({256, 256});
  /// Per hidden layer. Open or empty for the preset's: gelu for an emulator, and relu for a table.
  PresetList<Activation> activations = PresetList<Activation>::open({Activation::relu});
  std::vector<Skip> skips;
  std::optional<Scale> scale;
};

/// Each layer's weights W pay l1 * sum |w| + l2 * sum w^2 + lq * sum |w|^q.
struct ObjectiveOptions {
  std::optional<Loss> loss;
  std::optional<double> label_smoothing;
  bool balance_classes = false;
  std::map<std::string, double> class_weights;  ///< by label; a label left out weighs 1
  std::vector<double> l1{0};                    ///< per layer, the output layer last
  std::vector<double> l2{0};
  std::vector<double> lq{0};
  double q = 0.5;
  std::optional<double> logit_step;  ///< for losses other than the squared one
  std::optional<double> quantile{};  ///< the level of Loss::quantile, which it implies
};

struct AnchoredOptions {
  static constexpr std::int64_t kWholeSet = 0;
  static constexpr int kAutoRank = -1;

  std::optional<std::int64_t> block_size;
  std::optional<double> radius;
  std::optional<double> damping;
  std::optional<double> momentum;
  std::optional<double> head_ridge;
  std::optional<double> head_prox;
  std::optional<double> weight_decay;
  std::optional<double> input_noise;
  std::optional<double> dropout;
  std::optional<int> gram_every;     ///< steps between hidden Gram matrices
  std::int64_t gram_samples = 8000;  ///< samples behind each hidden Gram matrix
  int input_rank = kAutoRank;        ///< train on this many principal directions; 0 for all inputs

  std::optional<double> shift_damping;    ///< 0 leaves out the metric on the shifts
  std::optional<double> averaging;        ///< the decay of the weights' moving average; 0 for none
  std::optional<int> ramps;               ///< per numeric feature, under Scale::robust
  int step_version = 2;                   ///< 1 repeats the runs of bcdnet 0.1
  std::optional<bool> one_collective;     ///< shift from the head as it was before its fit
  std::optional<double> shift_threshold;  ///< samples with shorter residuals are thinned out
  std::optional<int> metric_rank;         ///< directions kept of each hidden metric; 0 for all
  std::optional<double> sparse_shrinkage{};  ///< holds back the weights of sparse inputs; 1 or more
  /// Per feature, a factor on its scaled inputs, under Scale::robust; empty for none.
  std::optional<std::vector<double>> relevance{};

  bool operator==(const AnchoredOptions&) const = default;
};

/// Blocks are numbered as in the paper: the output layer, then a_L, (W_L, b_L), ..., (W_1, b_1).
struct ProximalOptions {
  std::vector<double> alpha{0.01};  ///< per block
  std::vector<double> beta{0.95};   ///< per block
  std::vector<double> t{0.1};       ///< per block
  std::vector<double> s{1};         ///< per block
  std::vector<double> gamma{0.1};   ///< per layer, the output layer last
  BiasUpdate bias_update = BiasUpdate::sequential;
  ActivationSolve activation_solve = ActivationSolve::project;
  double init_std = 0.01;
  double init_bias = 0.1;
};

struct StoppingOptions {
  std::optional<int> epochs;
  std::optional<double> validation;  ///< fraction of the training samples held out
  std::optional<int> patience;       ///< epochs without a better validation score; 0 never stops
  std::optional<double> tolerance;   ///< relative change that counts as converged; 0 never stops
};

/// These change the speed, and the result only by rounding.
struct ExecutionOptions {
  std::optional<Precision> precision;
  std::optional<Backend> backend;
  std::optional<int> threads;  ///< per rank
  Solve solve = Solve::root;
  std::optional<std::int64_t> memory_bytes;  ///< limit per rank
};

/// Names or positions from 1; none for no column, and {"auto"} to let the data choose. Unset, it is
/// {"auto"} under Preset::simulation, and otherwise none.
using ColumnChoice = std::optional<std::vector<std::string>>;

/// The columns that the network sees, or predicts, as logarithms.
struct LogarithmOptions {
  ColumnChoice inputs;
  ColumnChoice targets;
};

/// What every prediction must obey. Columns are named as for the logarithms.
struct ConstraintOptions {
  std::vector<std::string> advance;   ///< the features whose next values the targets are, in order
  std::vector<std::string> positive;  ///< features and targets that are never negative
  bool conserve = false;              ///< find the linear laws of the targets, and obey them
};

struct Options {
  Method method = Method::anchored;
  std::uint64_t seed = 0;
  NetworkOptions network;
  ObjectiveOptions objective;
  AnchoredOptions anchored;
  ProximalOptions proximal;
  StoppingOptions stopping;
  ExecutionOptions execution;
  std::optional<Preset> preset;  ///< the family of defaults
  int ensemble = 1;              ///< networks in the model, each of which holds out its own fold
  LogarithmOptions logarithms{};
  /// Core seconds to spend on a search for a better model, counted from sizes at a nominal speed.
  std::optional<double> budget{};
  /// If false, `ensemble` = 1 holds that search to one network.
  bool ensemble_is_open = true;
  ConstraintOptions constraints{};
};

}  // namespace bcdnet
