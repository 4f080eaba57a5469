"""Three-phase distribution feeders: the model, its controls, its power flow and its points.

Each module imports only those that come before it in this order: `records`, `primitives`, `elements`, `legs`, `nodes`,
`connectivity`, `controls`, `model`, `topology`, `kernels`, `circuit`, `flow`, `readings`, `metering`, `inspection`.

These words have one meaning throughout:

- A *node* is one conductor of a bus, such as a phase or a neutral.
- An *element* is anything with a fixed admittance matrix: a line, switch, transformer, capacitor or source.
- An *end* is one terminal of an element, and an *entry* is one value of its admittance matrix.
- A *customer* is a load or a generator. A *leg* is one of its single-phase parts, connected between two nodes.
- A *setting* is the state of a switch or a capacitor, or the tap of a regulator.
- A *place* is the position of a node among the unknowns of the network equations, which depends on the topology.
"""
