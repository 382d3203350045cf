from spack.package import CMakePackage, conflicts, depends_on, variant, version


class Bcdnet(CMakePackage):
    """Trains fully connected networks across MPI ranks by block coordinate descent.

    Build it from a checkout, with `spack dev-build bcdnet@develop`.
    """

    has_code = False
    version("develop")

    variant("onednn", default=True, description="Use oneDNN for products")
    variant("hdf5", default=True, description="Read HDF5, NetCDF-4 and MATLAB 7.3")
    variant("parquet", default=False, description="Read Parquet")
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
    depends_on("arrow@21: +parquet +snappy +zstd +zlib", when="+parquet")
    depends_on("onnx", when="+onnx")
    depends_on("protobuf", when="+onnx")
    conflicts("%gcc@:10", msg="bcdnet needs C++20")

    def cmake_args(self) -> list[str]:
        features = ("onednn", "hdf5", "parquet", "onnx")
        return [self.define_from_variant(f"BCDNET_WITH_{name.upper()}", name) for name in features]
