// What the shared parts of the console need from the kind of network. Once the model has come, `main.js` fills this in
// from `balanced.js` or from `feeder/index.js`. `balanced.js` explains each member.

export const networkKind = {};
