// Says how to get each optional library that this build lacks.
#include "data/arrays/archive.hpp"
#include "data/arrays/netcdf_writer.hpp"
#include "data/refuse.hpp"
#include "data/tables/column_file.hpp"

namespace bcdnet::data {

#ifndef BCDNET_HAS_HDF5
std::unique_ptr<Archive> open_hdf5(const std::string& path) {
  refuse(path, "this build cannot read HDF5; install libhdf5-dev and build again");
}
#endif
#ifndef BCDNET_HAS_NETCDF
std::unique_ptr<Archive> open_netcdf(const std::string& path) {
  refuse(path, "this build cannot read NetCDF; install libnetcdf-dev and build again");
}
std::unique_ptr<NetcdfWriter> create_netcdf(const std::string& /*path*/, const std::string& name,
                                            const NetcdfContents& /*contents*/) {
  refuse(name, "this build cannot write NetCDF; install libnetcdf-dev and build again");
}
#endif
#ifndef BCDNET_HAS_MATLAB
std::unique_ptr<Archive> open_matlab(const std::string& path) {
  refuse(path, "this build cannot read MATLAB; install libmatio-dev and build again");
}
#endif
#ifndef BCDNET_HAS_PARQUET
std::unique_ptr<ColumnFile> open_arrow(const std::string& path, Format, const Request&) {
  refuse(path,
         "this build cannot read Parquet or Arrow; run launch/quickstart.sh, or pip install "
         "pyarrow and build again with -DBCDNET_PYARROW_DIR=ITS_FOLDER");
}
#endif

}  // namespace bcdnet::data
