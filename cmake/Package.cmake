# `cpack` in the build folder makes a .deb.
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The bcdnet project" CACHE STRING "Maintainer of the package")
set(CPACK_PACKAGE_DESCRIPTION "A program and a C++ library that train multilayer perceptrons on
tables and images, on one machine or a cluster.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)  # also runs ldconfig on installation

# dpkg-shlibdeps finds the libraries; the package list adds what it cannot see, such as mpirun.
file(STRINGS launch/packages.txt run_packages REGEX "^run ")
list(TRANSFORM run_packages REPLACE "^run +" "")
list(JOIN run_packages ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, dataset-fashion-mnist, libopenmpi-dev")
include(CPack)
