bcdnet_add_component(comm LINK ${CMAKE_DL_LIBS})
