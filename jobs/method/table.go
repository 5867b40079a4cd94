package method

// table has a line for each method, in the order in which they are listed.
var table = []Definition{
	appgDefinition,
	pushPullDefinition,
	lbfgsDefinition,
	pusdDefinition,
	pusdLCDefinition,
	dsdDefinition,
	digingDefinition,
	pushDIGingDefinition,
	extraDefinition,
	nidsDefinition,
	fsppdDefinition,
	fsppdAsyncDefinition,
	adPSGDDefinition,
	asySPADefinition,
	chocoDefinition,
	swarmDefinition,
	diCSGDDefinition,
	dimixDefinition,
}
