bcdnet_add_component(plan)
