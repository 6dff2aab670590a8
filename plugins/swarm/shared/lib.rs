//! Exports the optimizer. It is a crate apart, since the binary links several and their symbols would collide.

fasopt_plugin::export!(fasopt_swarm::Swarm);
