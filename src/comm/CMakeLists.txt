bcdnet_add_component(comm)
