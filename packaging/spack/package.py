"""A Spack recipe for fissura, for the checkout that holds it. It has not been tried."""

from pathlib import Path

from spack.package import depends_on, license, version
from spack.util.environment import EnvironmentModifications
from spack_repo.builtin.build_systems.cargo import CargoPackage


class Fissura(CargoPackage):
    """A distributed simulator of flow in naturally fractured rock."""

    git = Path(__file__).resolve().parents[2].as_uri()

    license("MIT OR Apache-2.0")

    version("main", branch="main")

    depends_on("c", type="build")
    depends_on("rust@1.91:", type="build")
    depends_on("llvm+clang", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("mpi")
    depends_on("hdf5+mpi")
    depends_on("petsc@3.18:+mpi+hypre+mumps+double~complex")

    def setup_build_environment(self, env: EnvironmentModifications) -> None:
        env.set("MPICC", self.spec["mpi"].mpicc)
        env.set("PETSC_DIR", self.spec["petsc"].prefix)
        env.set("HDF5_DIR", self.spec["hdf5"].prefix)
        env.set("LIBCLANG_PATH", self.spec["llvm"].prefix.lib)
