bcdnet_add_component(job LINK Threads::Threads)
