#include "comm/affinity.hpp"

#include <dlfcn.h>
#include <omp.h>

#include <vector>

namespace bcdnet::comm {
namespace {

/// The functions of one OpenMP runtime that list its places.
struct Places {
  decltype(&omp_get_num_places) count = omp_get_num_places;
  decltype(&omp_get_place_num_procs) size = omp_get_place_num_procs;
  decltype(&omp_get_place_proc_ids) members = omp_get_place_proc_ids;

  void add_to(cpu_set_t& mask) const {
    for (int place = 0; place < count(); ++place) {
      std::vector<int> cpus(size(place));
      members(place, cpus.data());
      for (const int cpu : cpus) CPU_SET(cpu, &mask);
    }
  }
};

#ifdef KMP_VERSION_MAJOR
/// A build with Clang also loads GCC's runtime, for OpenBLAS. That one pins this thread first, so
/// LLVM's sees a single place. This frees the thread, and has LLVM's start again.
void recover_places_from_gcc(cpu_set_t& mask) {
  void* gnu = ::dlopen("libgomp.so.1", RTLD_LAZY | RTLD_NOLOAD);
  if (gnu == nullptr) return;
  const Places places{
      reinterpret_cast<decltype(Places::count)>(::dlsym(gnu, "omp_get_num_places")),
      reinterpret_cast<decltype(Places::size)>(::dlsym(gnu, "omp_get_place_num_procs")),
      reinterpret_cast<decltype(Places::members)>(::dlsym(gnu, "omp_get_place_proc_ids"))};
  const int before = CPU_COUNT(&mask);
  places.add_to(mask);
  ::dlclose(gnu);
  if (CPU_COUNT(&mask) == before) return;
  omp_pause_resource_all(omp_pause_hard);
  sched_setaffinity(0, sizeof mask, &mask);
}
#endif

}  // namespace

cpu_set_t allowed_cpus() {
  cpu_set_t mask;
  CPU_ZERO(&mask);
  if (sched_getaffinity(0, sizeof mask, &mask) != 0) CPU_SET(0, &mask);
  if (omp_get_proc_bind() == omp_proc_bind_false) return mask;
  Places{}.add_to(mask);  // the runtime has already pinned this thread to the first of them
#ifdef KMP_VERSION_MAJOR
  recover_places_from_gcc(mask);
#endif
  return mask;
}

}  // namespace bcdnet::comm
