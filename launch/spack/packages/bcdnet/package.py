from spack.package import conflicts, depends_on, variant, version

try:
    from spack_repo.builtin.build_systems.cmake import CMakePackage
except ImportError:  # before Spack 1.0
    from spack.package import CMakePackage


class Bcdnet(CMakePackage):
    """Trains fully connected networks across MPI ranks by block coordinate descent.

    Build it from a checkout, with `spack dev-build bcdnet@develop`.
    """

    has_code = False
    version("develop")

    variant("onednn", default=True, description="Use oneDNN for products")
    variant("hdf5", default=True, description="Read HDF5")
    variant("netcdf", default=True, description="Read NetCDF")
    variant("matlab", default=True, description="Read MATLAB files")
    variant("parquet", default=False, description="Read Parquet, Arrow and Feather")
    variant("onnx", default=False, description="Export ONNX")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.22:", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("mpi")
    depends_on("openblas threads=openmp")
    depends_on("boost@1.74: +program_options")
    depends_on("eigen@3.4:")
    depends_on("fmt@8: +pic")
    depends_on("nlohmann-json@3.10:")
    depends_on("libzip")
    depends_on("utf8proc")
    depends_on("zlib-api")
    depends_on("onednn cpu_runtime=omp", when="+onednn")
    depends_on("hdf5", when="+hdf5")
    depends_on("netcdf-c", when="+netcdf")
    depends_on("matio +hdf5 +zlib", when="+matlab")
    depends_on("arrow@21: +parquet +ipc +lz4 +snappy +zstd +zlib", when="+parquet")
    depends_on("onnx", when="+onnx")
    depends_on("protobuf", when="+onnx")
    conflicts("%gcc@:10", msg="bcdnet needs C++20")

    def cmake_args(self) -> list[str]:
        features = ("onednn", "hdf5", "netcdf", "matlab", "parquet", "onnx")
        return [self.define_from_variant(f"BCDNET_WITH_{name.upper()}", name) for name in features]
