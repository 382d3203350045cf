// bcdnet._core: the C++ interface, for the estimators. It is not public itself.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <array>
#include <deque>
#include <memory>
#include <mutex>

#include "api/predicted_grid.hpp"
#include "bcdnet/job.hpp"
#include "data/columns/instant.hpp"
#include "data/columns/typed.hpp"

namespace py = pybind11;

namespace bcdnet {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using NamedCells = std::vector<std::tuple<std::string, py::object, bool>>;
using GivenVariables =
    std::vector<std::tuple<std::string, std::vector<std::string>, std::vector<std::int64_t>,
                           py::object, decltype(Variable::attributes)>>;

/// A Table, and all that it views.
class OwnedTable {
 public:
  /// Cells are an array of numbers, or a list of texts. `sparse` is None, or SciPy's CSR.
  OwnedTable(const NamedCells& features, const std::optional<py::array>& array,
             const NamedCells& labels, const std::optional<py::array>& weights,
             const std::optional<py::array>& derivatives, std::vector<std::string> groups,
             const py::object& sparse) {
    table_.groups = texts_.emplace_back(std::move(groups));
    for (const auto& column : features) table_.features.push_back(column_of(column));
    for (const auto& column : labels) table_.labels.push_back(column_of(column));
    if (weights) table_.weights = view<double>(*weights);
    if (derivatives) table_.derivatives = view<double>(*derivatives);
    if (!sparse.is_none()) {
      table_.width = sparse.attr("shape").cast<py::tuple>()[1].cast<std::int64_t>();
      table_.sparse = {view<std::int64_t>(sparse.attr("indptr")),
                       view<std::int32_t>(sparse.attr("indices")),
                       view<double>(sparse.attr("data"))};
    }
    if (!array) return;
    table_.width = array->shape(1);
    if (array->dtype().is(py::dtype::of<std::uint8_t>())) {
      table_.array = view<std::uint8_t>(*array);
    } else if (array->dtype().is(py::dtype::of<float>())) {
      table_.array = view<float>(*array);
    } else {
      table_.array = view<double>(*array);
    }
  }

  void add_variables(const GivenVariables& data, const GivenVariables& labels) {
    for (const auto& variable : data) table_.variables.push_back(variable_of(variable));
    for (const auto& variable : labels) table_.label_variables.push_back(variable_of(variable));
  }

  const Table& table() const { return table_; }

 private:
  template <class T>
  std::span<const T> view(const py::object& values) {
    const Array<T> array(values);
    arrays_.push_back(array);
    return {array.data(), static_cast<std::size_t>(array.size())};
  }

  Column column_of(const NamedCells::value_type& column) {
    const auto& [name, cells, categorical] = column;
    if (py::isinstance<py::array>(cells)) return {name, view<double>(cells), categorical};
    return {name, texts_.emplace_back(cells.cast<std::vector<std::string>>()), categorical};
  }

  Variable variable_of(const GivenVariables::value_type& given) {
    const auto& [name, dimensions, shape, values, attributes] = given;
    Variable variable{name, dimensions, shape, {}, attributes};
    if (py::isinstance<py::array_t<float>>(values)) {
      variable.values = view<float>(values);
    } else if (py::isinstance<py::array>(values)) {
      variable.values = view<double>(values);
    } else {
      variable.values = texts_.emplace_back(values.cast<std::vector<std::string>>());
    }
    return variable;
  }

  Table table_;
  std::vector<py::object> arrays_;
  std::deque<std::vector<std::string>> texts_;
};

/// The library's threads and back end are set per process, so calls from several Python threads
/// take turns.
std::recursive_mutex turn;

/// A fork takes a turn too, or its child would inherit the locks of a call that never ends there.
void make_forks_wait_their_turn() {
  const py::object register_at_fork = py::module_::import("os").attr("register_at_fork");
  register_at_fork(py::arg("before") = py::cpp_function([] { turn.lock(); },
                                                        py::call_guard<py::gil_scoped_release>()),
                   py::arg("after_in_parent") = py::cpp_function([] { turn.unlock(); }),
                   // The child's thread has another id, so it cannot unlock.
                   py::arg("after_in_child") = py::cpp_function([] { std::construct_at(&turn); }));
}

template <class Work>
auto without_gil(Work work) {
  const py::gil_scoped_release released;
  const std::lock_guard lock(turn);
  return work();
}

/// Calls into Python from the library. An exception, such as that of Ctrl-C, is kept for later, so
/// that the ranks can stop together.
class Callbacks {
 public:
  using Sink = std::function<void(std::string_view)>;

  Sink sink(const py::object& function) {
    if (function.is_none()) return {};
    return [this, &function](std::string_view text) {
      attempt([&] { function(py::bytes(text).attr("decode")("utf-8", "replace")); });
    };
  }

  bool interrupted() {
    const auto now = std::chrono::steady_clock::now();
    if (now - last_check_ > std::chrono::milliseconds(50)) {
      last_check_ = now;
      attempt([] {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      });
    }
    return failure_ != nullptr;
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  template <class Call>
  void attempt(Call call) {
    const py::gil_scoped_acquire held;
    try {
      if (!failure_) call();
    } catch (const py::error_already_set&) {
      failure_ = std::current_exception();
    }
  }

  std::exception_ptr failure_;
  std::chrono::steady_clock::time_point last_check_;
};

std::pair<Model, std::map<std::string, std::string>> train_on(
    const OwnedTable& table, const OwnedTable* validation,
    std::vector<std::pair<std::string, std::string>> options, std::optional<MPI_Fint> comm,
    const py::object& log, const py::object& status, const py::object& warn) {
  Callbacks callbacks;
  const Job job{.options = std::move(options),
                .table = &table.table(),
                .comm = comm ? MPI_Comm_f2c(*comm) : MPI_COMM_NULL,
                .log = callbacks.sink(log),
                .status = callbacks.sink(status),
                .interrupted = [&] { return callbacks.interrupted(); },
                .validation_table = validation != nullptr ? &validation->table() : nullptr,
                .warn = callbacks.sink(warn)};
  Results results = without_gil([&] { return job.train(); });
  callbacks.rethrow();
  return {std::move(results.model), std::move(results.files)};
}

Array<double> predict_on(const Model& model, const OwnedTable& table, Quantity quantity,
                         const py::object& log, std::optional<int> threads) {
  Callbacks callbacks;
  const Callbacks::Sink note = callbacks.sink(log);
  const auto values =
      without_gil([&] { return model.predict(table.table(), quantity, note, threads); });
  callbacks.rethrow();
  return Array<double>(std::ssize(values), values.data());
}

/// The lower bounds, and then the upper ones.
Array<double> interval_on(const Model& model, const OwnedTable& table, double level,
                          const py::object& log, std::optional<int> threads) {
  Callbacks callbacks;
  const Callbacks::Sink note = callbacks.sink(log);
  auto [values, upper] =
      without_gil([&] { return model.interval(table.table(), level, note, threads); });
  callbacks.rethrow();
  values.insert(values.end(), upper.begin(), upper.end());
  return Array<double>(std::ssize(values), values.data());
}

Array<int> outside_on(const Model& model, const OwnedTable& table) {
  const auto counts = without_gil([&] { return model.outside(table.table()); });
  return Array<int>(std::ssize(counts), counts.data());
}

/// NumPy and pandas mark a missing time by the least integer.
template <class Seconds>
std::vector<std::string> spell_times(const Array<std::int64_t>& counts, Seconds seconds) {
  std::vector<std::string> texts;
  for (const std::int64_t count : std::span(counts.data(), counts.size()))
    texts.push_back(count == INT64_MIN ? "" : data::spell_moment(seconds(count)));
  return texts;
}

std::vector<std::string> spell_moments(const Array<std::int64_t>& ticks, std::int64_t per_second) {
  return spell_times(ticks, [&](std::int64_t n) { return data::seconds_of_ticks(n, per_second); });
}

std::vector<std::string> spell_periods(const Array<std::int64_t>& ordinals, std::string_view type) {
  return spell_times(ordinals, [&](double n) { return data::period_start(type, n); });
}

std::string predicted_grid_on(const Model& model, const OwnedTable& table) {
  return without_gil([&] { return api::predicted_grid(model, table.table()); });
}

std::string mpi_library() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  return text.data();
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is pybind11's
void translate(std::exception_ptr failure) {
  try {
    if (failure) std::rethrow_exception(failure);
  } catch (const InputError& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  }
}

}  // namespace
}  // namespace bcdnet

PYBIND11_MODULE(_core, module) {
  using namespace bcdnet;
  py::register_local_exception_translator(translate);
  make_forks_wait_their_turn();
  module.attr("version") = BCDNET_VERSION;
  module.def("mpi_library", mpi_library);
  module.def("train", train_on);
  module.def("spell_moments", spell_moments);
  module.def("spell_periods", spell_periods);
  module.def("item_name", data::item_name);
  py::class_<OwnedTable>(module, "Table")
      .def(py::init<const NamedCells&, const std::optional<py::array>&, const NamedCells&,
                    const std::optional<py::array>&, const std::optional<py::array>&,
                    std::vector<std::string>, const py::object&>())
      .def("add_variables", &OwnedTable::add_variables);
  py::enum_<Quantity>(module, "Quantity")
      .value("output", Quantity::value)
      .value("deviation", Quantity::deviation)
      .value("jacobian", Quantity::jacobian);
  py::class_<Model>(module, "Model")
      .def_static("load", Model::load)
      .def("save", &Model::save)
      .def("to_onnx", [](const Model& model, std::optional<double> level,
                         bool doubles) { return py::bytes(model.to_onnx(level, doubles)); })
      .def("onnx_warning", &Model::onnx_warning)
      .def("interval", interval_on)
      .def("outside", outside_on)
      .def("predict", predict_on)
      .def("predicted_grid", predicted_grid_on)
      .def_property_readonly("earlier_levels", api::earlier_levels)
      .def_property_readonly("is_regression",
                             [](const Model& model) { return model.task() == Task::regression; })
      .def_property_readonly("width", &Model::width)
      .def_property_readonly("has_probabilities", &Model::has_probabilities)
      .def_property_readonly("column_names", &Model::column_names)
      .def_property_readonly("output_names", &Model::output_names)
      .def(py::pickle(
          [](const Model& model) { return py::bytes(model.to_bytes()); },
          [](const py::bytes& bytes) { return Model::from_bytes(std::string_view(bytes)); }));
}
