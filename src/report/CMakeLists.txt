# Part of the program and not of the library, which never prints.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(bcdnet_report OBJECT ${sources})
bcdnet_configure(bcdnet_report)
