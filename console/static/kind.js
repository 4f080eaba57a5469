// What the shared parts of the console ask of the kind of network. `main.js` fills it in from `balanced.js` or from
// `feeder/index.js`, once the model has come.

export const kind = {};
