bcdnet_add_component(job)
